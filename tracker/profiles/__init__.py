"""Answers about groups at every level: their profiles, which have changed, and alerts."""
