"""The formats of records' values: JSON, and the frames of a Schema Registry."""
