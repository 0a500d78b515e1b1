"""A board in Redis: its keys, scripts and byte formats, as docs/redis.md describes them."""
