"""The TLS settings as an `ssl` context."""

import ssl

from stream_ir.errors import InputError
from stream_ir.settings import KafkaSettings


def security_protocol(settings: KafkaSettings) -> str:
    if settings.kafka_sasl_mechanism:
        return "SASL_SSL" if settings.kafka_uses_tls else "SASL_PLAINTEXT"
    return "SSL" if settings.kafka_uses_tls else "PLAINTEXT"


def tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    """None without TLS. Raises `InputError` if one of the files cannot be used."""
    if not settings.kafka_uses_tls:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if settings.kafka_ca_file:
            context.load_verify_locations(settings.kafka_ca_file)
        else:
            context.load_default_certs()
    except OSError as error:
        raise InputError(
            f"cannot use {settings.kafka_ca_file} ({_why(error)}); "
            "--kafka-ca-file must be a certificate in PEM"
        ) from None
    if settings.kafka_cert_file:
        # Given no password at all, OpenSSL would ask for one at the terminal.
        secret = settings.kafka_key_password
        password = secret.get_secret_value() if secret else ""
        try:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file, password)
        except OSError as error:
            raise InputError(
                f"cannot use {settings.kafka_cert_file} with its key ({_why(error)}); "
                "check --kafka-cert-file, --kafka-key-file and --kafka-key-password"
            ) from None
    return context


def _why(error: OSError) -> str:
    return "OpenSSL cannot load it" if isinstance(error, ssl.SSLError) else str(error.strerror)
