"""Compressor, Decompressor and parallel coding."""
