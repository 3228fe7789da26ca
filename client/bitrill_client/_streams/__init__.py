"""The state of Compress and Expand, with no I/O."""
