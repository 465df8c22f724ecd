"""Third stage: from a grid to the tidy table."""
