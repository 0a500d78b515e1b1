"""Where votes come from: Kafka, JSON events and files."""
