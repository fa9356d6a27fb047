"""Saved states: their file format, and the checks before the core takes one in."""
