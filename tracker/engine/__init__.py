"""Applies events: keeps the clock and the window, and calls the core, the lifecycle and the levels in order."""
