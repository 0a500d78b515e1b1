"""Take a port before anything else starts, so that a clash is one clear line."""

import errno
import socket

from stream_ir.errors import StreamIRError


def listen(host: str, port: int, flags: str) -> socket.socket:
    """`flags` names the settings to change if this fails."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise StreamIRError(f"cannot listen on {host}:{port}: {cause}; change {flags}") from None
