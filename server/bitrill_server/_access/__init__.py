"""Who may connect and call: tokens, TLS and the listening address."""
