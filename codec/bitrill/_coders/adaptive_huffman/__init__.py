"""`fgk` and `vitter`."""
