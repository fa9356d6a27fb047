"""Data frames, arrays and networkx graphs, in and out. No library of frames is imported."""
