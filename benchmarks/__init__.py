"""Measures Bitrill and its peers in one run. docs/reference/benchmarks.md has the results."""
