"""What calls compete for: the memory budget and the workers."""
