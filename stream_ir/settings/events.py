"""How to find a vote in an event."""

from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from stream_ir.settings.fields import FieldSettings


class EventSettings(FieldSettings):
    """Events."""

    schema_registry: SecretStr | None = Field(
        None,
        description="For Avro or JSON framed by a schema registry: "
        "its URL, like https://user:password@host:8081.",
    )

    @field_validator("schema_registry")
    @classmethod
    def _is_http(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_http_url(url.get_secret_value()):
            raise ValueError(
                "write it like https://user:password@host:8081, "
                "with any /, ? or # in the password percent-encoded"
            )
        return url


def _is_http_url(text: str) -> bool:
    try:
        parts = urlsplit(text)
        addressed = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    stray = parts.query or parts.fragment or "@" in parts.path
    return parts.scheme in ("http", "https") and addressed and not stray
