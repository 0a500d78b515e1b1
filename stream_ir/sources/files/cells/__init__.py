"""From the text of a column to ids, numbers and times."""
