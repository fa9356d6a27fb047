"""Timelines: named data sets, readers for files of edges, and generated streams. Private."""
