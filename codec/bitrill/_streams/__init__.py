"""Compressor, Decompressor, records and parallel coding."""
