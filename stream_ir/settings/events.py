"""How to find a vote in an event."""

from stream_ir.settings.fields import FieldSettings


class EventSettings(FieldSettings):
    """Events."""
