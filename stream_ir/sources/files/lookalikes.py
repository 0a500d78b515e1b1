"""Ids are compared exactly, so those that a person would take for the same get a warning."""

import unicodedata
from collections.abc import Iterable

from stream_ir.sources.files.report import shown


def lookalike_warning(role: str, ids: Iterable[str]) -> str | None:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(ids):
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        if twin != name:
            return (
                f"{shown(twin)} and {shown(name)} differ only in case or Unicode form, and count "
                f"as two {role}s; if they are one, spell them alike"
            )
    return None
