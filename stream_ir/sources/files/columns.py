"""Which column is which, by its name or by the user's word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from stream_ir.settings import FileSettings
from stream_ir.sources.files.report import Report, shown

_RATERS = """rater user reviewer voter worker annotator judge customer member author critic
    respondent participant assessor evaluator labeler grader source person account"""
_OBJECTS = """object item movie product book film task target ratee business video stimulus
    question song track game article listing restaurant place entity document doc"""
_ID_SUFFIXES = ("", "id", "name", "key", "no", "number")
_VALUES = """value rating score stars star vote grade mark points rate label answer response overall
    starrating ratingvalue reviewscore ratings"""
_NAMES = {
    "rater": {noun + end for noun in _RATERS.split() for end in _ID_SUFFIXES} | {"uid"},
    "object": {noun + end for noun in _OBJECTS.split() for end in _ID_SUFFIXES}
    | {"iid", "isbn", "asin", "sku"},
    "value": {*_VALUES.split()} | {noun + "rating" for noun in ["user", *_OBJECTS.split()]},
    "timestamp": {"timestamp", "time", "date", "datetime", "ts", "epoch", "when", "unixtime"}
    | {"unixreviewtime", "timestampms"}
    | {verb + end for verb in ("created", "updated", "rated", "voted") for end in ("", "at", "on")}
    | {noun + end for noun in ("review", "rating", "vote", "event") for end in ("date", "time")},
    "truth": {"truth", "groundtruth", "gold", "true", "truevalue", "quality", *_VALUES.split()},
}
OPTIONAL = "timestamp"


class Cells(NamedTuple):
    """A chunk of a file: the text of each wanted column, and the line of each row."""

    lines: Sequence[int]
    columns: Mapping[str, Sequence[str]]
    exact: bool = False
    """The format marks where a string starts and ends, so ids are taken as they are."""
    typed: bool = False
    """The format has numbers of its own, whose decimal mark is a point."""


@dataclass(frozen=True)
class Wanted:
    """The roles to find, in their order in a file without a header, each with the user's word."""

    fields: Mapping[str, str | None]
    flags: bool

    @classmethod
    def votes(cls, settings: FileSettings) -> Self:
        fields = {
            "rater": settings.rater_field,
            "object": settings.object_field,
            "value": settings.value_field,
            "timestamp": settings.timestamp_field,
        }
        if (settings.timestamp_field or "").lower() == "none":
            del fields["timestamp"]
        return cls(fields, flags=True)

    @classmethod
    def truths(cls) -> Self:
        """The field settings describe the file of votes, so they have no say here."""
        return cls({"object": None, "truth": None}, flags=False)

    @property
    def required(self) -> list[str]:
        return [role for role in self.fields if role != OPTIONAL]

    def advice(self, roles: Sequence[str]) -> str:
        if not self.flags:
            return "give the file the header " + ",".join(self.fields)
        return "say which with " + ", ".join(f"--{role}-field" for role in roles)

    def recognised(self, names: Sequence[str]) -> int:
        """How many of the roles these names could fill."""
        return sum(bool(self.candidates(role, names)) for role in self.fields)

    def locate(self, names: Sequence[str], line: int | None, report: Report) -> dict[str, int]:
        """The index of each role among the names. Raises `InputError` where that is open."""
        listed = ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")
        found: dict[str, int] = {}
        for role, given in sorted(self.fields.items(), key=lambda field: field[1] is None):
            options = self.candidates(role, names)
            if given is None:
                options = [index for index in options if index not in found.values()]
            elif not options:
                number = column_number(given)
                if number is None or number > len(names):
                    raise report.error(f"--{role}-field={given} is not among {listed}", line)
                options = [number - 1]
            if len(options) > 1:
                both = " or ".join(f"{shown(names[i])} (column {i + 1})" for i in options)
                raise report.error(f"the {role} could be {both}; {self.advice([role])}", line)
            if options and options[0] in found.values():
                raise report.error(f"--{role}-field={given} is taken by another field", line)
            if options:
                found[role] = options[0]

        missing = [role for role in self.required if role not in found]
        spare = [i for i, name in enumerate(names) if name and i not in found.values()]
        if len(missing) == 1 and len(spare) == 1 and _plain(names[spare[0]]) not in ("id", "index"):
            found[missing[0]] = spare[0]
            guess = f"took {shown(names[spare[0]])}, the only column left, for the {missing[0]}"
            report.note("columns", f"{guess}; to confirm, {self.advice(missing)}", line)
        elif missing:
            roles = " and the ".join(missing)
            problem = f"cannot tell the {roles} among {listed}"
            raise report.error(f"{problem}; {self.advice(missing)}", line)
        return found

    def candidates(self, role: str, names: Sequence[str]) -> list[int]:
        """The user's word, else the role's own name, else its usual names."""
        given = self.fields[role]
        if given is not None and given in names:
            return [index for index, name in enumerate(names) if name == given]
        plain = [_plain(name) for name in names]
        same = [index for index, name in enumerate(plain) if name and name == _plain(given or role)]
        if same or given is not None:
            return same
        return [index for index, name in enumerate(plain) if name in _NAMES[role]]


def column_number(given: str | None) -> int | None:
    return int(given) if given and re.fullmatch("[1-9][0-9]{0,5}", given) else None


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    """Without case, punctuation, or a unit as in `Rating (1-5)` and `user_id:token`."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)\s*[(\[:].*", "", name[:100])).casefold()
