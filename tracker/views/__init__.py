"""What is read off a tracked graph: its views, and why a node is where it is."""
