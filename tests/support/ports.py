"""Ports for the servers that tests start."""

import random
import socket

# Below the ephemeral range, so no outgoing connection takes the port while its server is down.
_PORTS = range(12_000, 32_000)
_given: set[int] = set()


def free_port() -> int:
    """A loopback port that nothing listens on, and that this process has not been given before."""
    while True:
        port = random.SystemRandom().choice(_PORTS)
        if port in _given:
            continue
        with socket.socket() as trial:
            try:
                trial.bind(("127.0.0.1", port))
            except OSError:
                continue
        _given.add(port)
        return port
