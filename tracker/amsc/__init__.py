"""AMSC, the incremental core: a module for each step."""
