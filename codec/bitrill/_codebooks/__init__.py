"""The immutable Codebook, the built-in ones, their names, lookup and priming."""
