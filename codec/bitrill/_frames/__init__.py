"""Headers, block markers and the scanner. Nothing here decodes a block or does I/O."""
