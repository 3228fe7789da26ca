"""`arith` and `arith-static`."""
