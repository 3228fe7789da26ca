"""The relay's routes, and the upstreams that they lead to."""
