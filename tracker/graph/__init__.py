"""A copy of a graph that stands still, and communities on it."""
