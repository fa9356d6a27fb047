"""What readers get: copies of the graph, its communities, and why a node is where it is."""
