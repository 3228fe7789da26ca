"""What a person sees and does at the terminal: text, progress, failures and signals."""
