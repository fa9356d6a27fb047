"""Applies events: decides which count, changes the graph, and calls the core, the lifecycle and the levels."""
