"""Generated streams and graphs, whose communities are known."""
