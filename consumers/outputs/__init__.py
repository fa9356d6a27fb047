"""What the service writes: changes, dead letters and exported communities."""
