"""Getting into a cluster: tokens, and why a broker turned us away."""
