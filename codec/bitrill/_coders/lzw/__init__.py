"""`lzw`, and Unix .Z files over the same loops."""
