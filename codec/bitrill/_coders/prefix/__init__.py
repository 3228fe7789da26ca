"""The static prefix codes, and the table coder behind all of them."""
