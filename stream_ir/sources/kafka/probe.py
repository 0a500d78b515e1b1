"""The two requests of a SASL login, on a plain blocking socket, to diagnose a failure with."""

import socket
import ssl
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from stream_ir.settings import KafkaSettings

Address = tuple[str, int]

TIME_LIMIT = 1.0

_SASL_HANDSHAKE = 17
_SASL_AUTHENTICATE = 36
_CORRELATION_ID = 1
_MAX_REPLY_BYTES = 65_536
_TLS_ALERT = b"\x15\x03"


class SpeaksTlsError(OSError):
    """The reply to a request in plain text was a TLS alert."""


class Probe:
    """Each method raises `OSError` unless Kafka answers."""

    def __init__(self, link: socket.socket, replies: BinaryIO) -> None:
        self._link = link
        self._replies = replies

    def offer(self, mechanism: str) -> int:
        """The error code of a SaslHandshake, which any listener answers before a login."""
        name = mechanism.encode()
        return self._ask(_SASL_HANDSHAKE, 1, struct.pack(">h", len(name)) + name)[0]

    def authenticate(self, token: bytes) -> tuple[int, bytes]:
        """The error code and the broker's token."""
        code, rest = self._ask(_SASL_AUTHENTICATE, 0, struct.pack(">i", len(token)) + token)
        message_size = max(0, int.from_bytes(rest[:2], signed=True))
        return code, rest[2 + message_size + 4 :]

    def _ask(self, api_key: int, version: int, body: bytes) -> tuple[int, bytes]:
        no_client_id = -1
        request = struct.pack(">hhih", api_key, version, _CORRELATION_ID, no_client_id) + body
        # If the broker has hung up already, its reason is still there to be read.
        with suppress(OSError):
            self._link.sendall(struct.pack(">i", len(request)) + request)
        size = self._replies.read(4)
        if size.startswith(_TLS_ALERT):
            raise SpeaksTlsError
        reply = self._replies.read(min(int.from_bytes(size), _MAX_REPLY_BYTES))
        if len(reply) < 6 or int.from_bytes(reply[:4]) != _CORRELATION_ID:
            raise ConnectionError("no reply in Kafka's protocol")
        return int.from_bytes(reply[4:6], signed=True), reply[6:]


@contextmanager
def open_probe(address: Address, context: ssl.SSLContext | None) -> Iterator[Probe]:
    with socket.create_connection(address, TIME_LIMIT) as plain:
        link = context.wrap_socket(plain, server_hostname=address[0]) if context else plain
        with link, link.makefile("rb") as replies:
            yield Probe(link, replies)


def bootstrap_addresses(settings: KafkaSettings) -> list[Address]:
    pairs = (address.rpartition(":") for address in (settings.kafka or "").split(","))
    return [(host.strip("[]"), int(port)) for host, _, port in pairs]
