"""Births, merges and the other changes of communities, the ids and names that they keep, and moves."""
