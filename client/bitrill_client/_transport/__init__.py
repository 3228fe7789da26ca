"""Reaches a server: links, the endpoint, TLS, retries and statuses."""
