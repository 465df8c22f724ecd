"""Second stage: what one cell or column says."""
