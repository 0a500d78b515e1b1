"""Find out why Kafka does not answer.

Both libraries retry a failed handshake and then report a plain timeout, which would look like an
outage for ever. One connection of our own tells a wrong setting from a broker that is down.
"""

import socket
import ssl
import struct
import time
from contextlib import suppress

from stream_ir.errors import StreamIRError
from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka.errors import unavailable
from stream_ir.sources.kafka.tls import tls_context
from stream_ir.sources.kafka.tuning import ANSWER_TIMEOUT

Address = tuple[str, int]

_TIME_LIMIT = 1.0
_SASL_HANDSHAKE = 17
_UNSUPPORTED_MECHANISM = 33
_NOT_A_SASL_LISTENER = 34
_TLS_ALERT = b"\x15\x03"
_CERTIFICATE_ALERTS = ("CERTIFICATE", "UNKNOWN_CA")


def check_listening(settings: KafkaSettings) -> None:
    """Raises `UnavailableError` unless some bootstrap broker accepts a connection."""
    addresses = _addresses(settings)
    for address in addresses:
        try:
            socket.create_connection(address, ANSWER_TIMEOUT / len(addresses)).close()
        except OSError as error:
            reason = (error.strerror or "timed out").lower()
        else:
            return
    raise unavailable(settings, reason)


def check_security(settings: KafkaSettings) -> None:
    """Raises `StreamIRError` if a broker's answer shows that TLS or SASL is set wrongly.

    Silence or a dropped connection proves nothing: the broker may be restarting.
    """
    context = tls_context(settings)
    deadline = time.monotonic() + _TIME_LIMIT
    for address in _addresses(settings):
        if time.monotonic() > deadline:
            return
        with suppress(OSError):
            if problem := _problem(settings, address, context):
                raise StreamIRError(f"Kafka at {settings.kafka} {problem}")
            return


def _addresses(settings: KafkaSettings) -> list[Address]:
    pairs = (address.rpartition(":") for address in (settings.kafka or "").split(","))
    return [(host.strip("[]"), int(port)) for host, _, port in pairs]


def _problem(settings: KafkaSettings, at: Address, context: ssl.SSLContext | None) -> str | None:
    mechanism = settings.kafka_sasl_mechanism
    try:
        reply = _offer(mechanism or "NONE", at, context)
    except ssl.SSLCertVerificationError as error:
        return (
            f"has a certificate that is not trusted ({error.verify_message}); "
            "check --kafka-ca-file, and that --kafka uses the name on the certificate"
        )
    except (ssl.SSLError, ConnectionError) as error:
        if "ALERT" in str(error) and any(alert in str(error) for alert in _CERTIFICATE_ALERTS):
            return "wants a client certificate that it trusts; check --kafka-cert-file"
        if context and _error_code(_offer("NONE", at, None)) is not None:
            return "does not use TLS on that port; drop the TLS settings, or use its TLS port"
        raise
    code = _error_code(reply)
    if reply.startswith(_TLS_ALERT):
        return "uses TLS on that port; add --kafka-tls, or --kafka-ca-file"
    if code == _UNSUPPORTED_MECHANISM and mechanism:
        return f"does not accept {mechanism}; choose another --kafka-sasl-mechanism"
    if code == _UNSUPPORTED_MECHANISM:
        return "wants a login; give --kafka-sasl-mechanism, --kafka-username and --kafka-password"
    if code == _NOT_A_SASL_LISTENER and mechanism:
        return "does not use SASL on that port; drop the SASL settings, or use its SASL port"
    return None


def _offer(mechanism: str, address: Address, context: ssl.SSLContext | None) -> bytes:
    """The start of the reply to a SaslHandshake, which any listener answers before a login."""
    name = mechanism.encode()
    # API key, version, correlation id, no client id, and the mechanism.
    request = struct.pack(">hhihh", _SASL_HANDSHAKE, 1, 1, -1, len(name)) + name
    with socket.create_connection(address, _TIME_LIMIT) as plain:
        link = context.wrap_socket(plain, server_hostname=address[0]) if context else plain
        with link, link.makefile("rb") as replies:
            # If the broker has hung up already, its reason is still there to be read.
            with suppress(OSError):
                link.sendall(struct.pack(">i", len(request)) + request)
            start = replies.read(len(_TLS_ALERT))
            return start if start == _TLS_ALERT else start + replies.read(8)


def _error_code(reply: bytes) -> int | None:
    if len(reply) < 10:
        return None
    _, correlation_id, code = struct.unpack(">iih", reply)
    return code if correlation_id == 1 else None
