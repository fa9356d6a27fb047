"""What the dashboard shows of a graph, served or in a report. The shapes of its answers are private."""
