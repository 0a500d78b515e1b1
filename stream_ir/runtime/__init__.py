"""The loops of a running board, and their start and stop."""
