"""Carries any TCP connection between two ends, coded both ways. `bitrill tunnel` runs it."""
