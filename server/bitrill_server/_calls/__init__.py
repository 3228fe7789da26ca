"""One call's life: its channel, its dispatch and what all calls share."""
