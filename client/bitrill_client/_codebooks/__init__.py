"""The registry's calls, the cache in front of them, and archives."""
