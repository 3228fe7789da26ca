"""What the server, the tunnel and the relay share: logs, addresses, metrics and TLS files.

None of it is public.
"""
