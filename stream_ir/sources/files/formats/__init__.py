"""One reader a format. Each finds the columns that are wanted, and yields them as text."""
