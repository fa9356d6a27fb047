"""Event time: the guarded clock, and what waits for a time or leaves with it."""
