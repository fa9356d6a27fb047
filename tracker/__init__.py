"""Overlapping communities of a changing graph."""
