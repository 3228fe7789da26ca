"""Compressor, Decompressor, files, records and parallel coding."""
