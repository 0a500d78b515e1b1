"""The HTTP server and its live page."""
