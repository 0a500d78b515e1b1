"""How to read a file of votes."""

from typing import Literal

from pydantic import Field, field_validator

from stream_ir.settings.fields import FieldSettings

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


class FileSettings(FieldSettings):
    """Files. Each of these is found from the content, unless the file leaves it open."""

    encoding: str | None = Field(None, description="The text encoding, like cp1251 or shift_jis.")
    delimiter: str | None = Field(
        None, min_length=1, description="What separates cells: the characters, or tab or space."
    )
    decimal_mark: Literal["point", "comma"] | None = Field(
        None, description="The mark before a number's fraction; the other one groups thousands."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in a date like 01/02/2024."
    )
    date_format: str | None = Field(
        None,
        min_length=1,
        description="A strptime pattern like %d%m%Y; or epoch; or serial, for the day numbers "
        "of a spreadsheet.",
    )
    time_zone: str | None = Field(
        None, description="The zone of times that name none, like Europe/Paris; UTC unless given."
    )
    sheet: str | None = Field(None, description="The name or number of a workbook's sheet.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding; try utf-8 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _spelled_delimiter(cls, given: str | None) -> str | None:
        if given and set(given) & set('"\r\n'):
            raise ValueError("a quote or a line end cannot separate cells")
        return given and _DELIMITER_NAMES.get(given, given)

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            from zoneinfo import ZoneInfo

            try:
                ZoneInfo(name)
            except (LookupError, ValueError, OSError):
                raise ValueError(f"{name!r} is not a time zone like Europe/Paris") from None
        return name
