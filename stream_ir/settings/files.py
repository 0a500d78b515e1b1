"""How to read a file of votes."""

from stream_ir.settings.fields import FieldSettings


class FileSettings(FieldSettings):
    """Files."""
