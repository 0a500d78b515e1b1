"""The only code that knows Redis keys and bytes. docs/redis.md describes the layout."""
