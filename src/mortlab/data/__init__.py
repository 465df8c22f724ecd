"""Files in, one tidy table out."""
