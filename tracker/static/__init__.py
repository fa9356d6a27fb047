"""Algorithms that find the communities of one snapshot."""
