"""Users' files: their packing, text, layout and columns, and a reader for each format."""
