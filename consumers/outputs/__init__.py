"""What the service writes: changes, dead letters, pages and exported communities."""
