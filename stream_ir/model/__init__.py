"""The equations and the batch solver. No I/O."""
