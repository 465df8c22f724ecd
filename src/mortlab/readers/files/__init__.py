"""First stage: from a path to a grid of cells."""
