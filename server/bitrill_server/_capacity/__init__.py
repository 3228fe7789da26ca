"""What calls compete for: streams, memory and workers, and each caller's share of them."""
