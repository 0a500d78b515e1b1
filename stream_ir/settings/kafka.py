"""How to reach Kafka."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from stream_ir.errors import InputError
from stream_ir.settings.group import Group

Mechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]


def _brokers(given: str) -> str:
    addresses = []
    for address in given.split(","):
        found = re.fullmatch(r"([\w.-]+|\[[\w:.%]+\])(?::(\d{1,5}))?", address.strip())
        if not found or not 0 < int(found[2] or 9092) < 65536:
            raise InputError("write the brokers as host:port[,host:port], with no scheme or user")
        addresses.append(f"{found[1]}:{found[2] or 9092}")
    return ",".join(addresses)


def _upper(given: object) -> object:
    return given.upper() if isinstance(given, str) else given


class KafkaSettings(Group):
    """Kafka."""

    kafka: Annotated[str, AfterValidator(_brokers)] | None = Field(
        None, description="Bootstrap brokers, as host:port[,host:port]."
    )
    topic: str = Field(
        "votes", pattern=r"^[A-Za-z0-9_.-]{1,249}$", description="The topic that holds the votes."
    )
    group: str | None = Field(
        None, description="The workers' consumer group; stream-ir.BOARD unless given."
    )
    kafka_client: Literal["kafka-python", "confluent"] = Field(
        "kafka-python", description="The client library; confluent is faster, and is an extra."
    )
    kafka_session_timeout: float = Field(
        10,
        ge=0.5,
        le=300,
        description="Seconds of silence after which a worker's partitions go to the others.",
    )
    kafka_tls: bool = Field(
        False, description="Connect with TLS. A CA or certificate file implies it."
    )
    kafka_ca_file: Path | None = Field(
        None, description="The PEM file of the brokers' authority; the system's unless given."
    )
    kafka_cert_file: Path | None = Field(
        None, description="A client certificate in PEM, for brokers that ask for one."
    )
    kafka_key_file: Path | None = Field(
        None, description="That certificate's key in PEM, unless it is in the same file."
    )
    kafka_key_password: SecretStr | None = Field(
        None, description="That key's password, if it is encrypted."
    )
    kafka_sasl_mechanism: Annotated[Mechanism | None, BeforeValidator(_upper)] = Field(
        None, description="Log in with SASL, by this mechanism."
    )
    kafka_username: str | None = Field(None, min_length=1, description="The SASL user.")
    kafka_password: SecretStr | None = Field(
        None, min_length=1, description="The SASL user's password."
    )

    @property
    def kafka_uses_tls(self) -> bool:
        return bool(self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file)

    @model_validator(mode="after")
    def _credentials_are_complete(self) -> Self:
        sasl = (self.kafka_sasl_mechanism, self.kafka_username, self.kafka_password)
        if any(sasl) and not all(sasl):
            raise InputError(
                "SASL needs all of --kafka-sasl-mechanism, --kafka-username and --kafka-password"
            )
        if (self.kafka_key_file or self.kafka_key_password) and not self.kafka_cert_file:
            raise InputError("a client key needs its certificate; give --kafka-cert-file too")
        return self
