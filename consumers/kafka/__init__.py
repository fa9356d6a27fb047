"""Reading events from Kafka, and writing records to it."""
