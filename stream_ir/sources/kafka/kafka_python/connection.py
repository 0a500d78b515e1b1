"""Make a kafka-python client from the settings."""

from collections.abc import Callable
from typing import Any

from kafka.net.compat import KafkaNetClient

from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka.background import within
from stream_ir.sources.kafka.kafka_python.errors import translated
from stream_ir.sources.kafka.tls import security_protocol, tls_context
from stream_ir.sources.kafka.tuning import ANSWER_TIMEOUT, MAX_RECONNECT_BACKOFF, ms


def connect(
    client: Callable[..., Any],
    settings: KafkaSettings,
    timeout: float = ANSWER_TIMEOUT,
    **config: object,
) -> Any:
    # A constructor that fails leaves its I/O thread running, unless we close its network.
    networks = []

    def open_network(**options: object) -> Any:
        networks.append(KafkaNetClient(**options))
        return networks[-1]

    password = settings.kafka_password
    config |= {
        "bootstrap_servers": (settings.kafka or "").split(","),
        "bootstrap_timeout_ms": ms(timeout),
        "client_id": "stream-ir",
        "kafka_client": open_network,
        "reconnect_backoff_max_ms": ms(MAX_RECONNECT_BACKOFF),
        "security_protocol": security_protocol(settings),
        "ssl_context": tls_context(settings),
        "sasl_mechanism": settings.kafka_sasl_mechanism,
        "sasl_plain_username": settings.kafka_username,
        "sasl_plain_password": password.get_secret_value() if password else None,
    }
    with translated(settings):
        try:
            # The bootstrap timeout does not cover a broker that stalls in mid-conversation.
            return within(timeout + 0.2, lambda: client(**config))
        except BaseException:
            for network in networks:
                network.close()
            raise
