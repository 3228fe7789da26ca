"""One module for each command, imported only when that command runs."""

NAMES = (
    "compress",
    "expand",
    "cat",
    "test",
    "info",
    "codebook",
    "relay",
    "tunnel",
    "compare",
    "explain",
    "dump",
    "health",
)
