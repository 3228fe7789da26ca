"""Makes codebooks, and codes records to judge them."""
