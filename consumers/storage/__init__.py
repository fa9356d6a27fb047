"""What the service keeps in its state folder."""
