"""What the commands that compress and expand share."""
