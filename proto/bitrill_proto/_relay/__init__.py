"""What both ends of a relay link share. Nothing here does I/O. See docs/format/relay.md."""
