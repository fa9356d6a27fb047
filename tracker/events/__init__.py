"""What an event is, its JSON both ways, and the one path from a user's record to its events."""
