"""What the families share: the kernel's base, bits, the range coder and options."""
