"""Trains codebooks from the messages that writers offer, and promotes those that are better."""
