"""Executing notebooks, and putting what they make where it belongs."""
