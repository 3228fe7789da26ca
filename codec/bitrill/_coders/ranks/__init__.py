"""`gamma`, `delta` and `fibonacci`."""
