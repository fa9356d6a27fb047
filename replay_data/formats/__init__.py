"""Formats other than text tables and JSON events. Each is turned into a table of edges."""
