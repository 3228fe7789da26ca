"""Flags, variables, the settings file and their parsers."""
