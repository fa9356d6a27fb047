"""What an event is: its model, checks and times, and its JSON both ways."""
