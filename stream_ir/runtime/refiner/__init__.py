"""From the shards' logs to published scores."""
