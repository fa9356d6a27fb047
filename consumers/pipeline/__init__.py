"""The path of every event, from a source through its graph to the outputs."""
