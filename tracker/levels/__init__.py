"""The two scales beside communities: circles inside each, and regions of several."""
