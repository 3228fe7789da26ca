"""The web console. Its pages are rendered here, and have no script."""
