"""Compares coders, evaluates codebooks, and explains a coder's work."""
