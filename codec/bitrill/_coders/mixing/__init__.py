"""Binds the context-mixing coders of the C core, which is in codec/native."""
