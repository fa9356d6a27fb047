"""Measures the product beside its peers. Run it with make bench."""
