"""Headers, block markers, the scanner and checksums. Nothing here opens a model or does I/O."""
