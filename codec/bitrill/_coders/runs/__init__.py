"""`rle` and `rle-bits`."""
