"""The words and flags that several commands share."""
