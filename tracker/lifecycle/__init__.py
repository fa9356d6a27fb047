"""Births, merges and the other changes of communities, and the ids that they keep."""
