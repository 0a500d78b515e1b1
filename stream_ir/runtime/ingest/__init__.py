"""From Kafka into the shards' logs."""
