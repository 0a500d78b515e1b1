"""Votes, and the scale that they are given on."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from stream_ir.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

NO_TIMESTAMP = np.iinfo(np.int64).min
"""Stands in for the timestamp of a vote from a file or an array that has none."""


def now_micros() -> int:
    return time.time_ns() // 1000


@dataclass(frozen=True)
class Scale:
    """The lowest and the highest valid value of a vote."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not (self.low < self.high and math.isfinite(self.high - self.low)):
            raise InputError(f"the scale {self} must go from a lower finite number to a higher")

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            low, high = map(float, text.split(".."))
        except ValueError:
            raise InputError(f"{text!r} is not a scale; write it like 1..5 or -10..10") from None
        return cls(low, high)

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return self.low + self.width / 2

    def __str__(self) -> str:
        return f"{self.low:.15g}..{self.high:.15g}"


@dataclass(frozen=True)
class Votes:
    """Valid votes as columns, in order of arrival.

    A value of NaN is a retraction. Timestamps are microseconds since the epoch.
    """

    raters: list[str]
    objects: list[str]
    values: Floats
    timestamps: Ints

    def __len__(self) -> int:
        return len(self.raters)

    @classmethod
    def of(cls, rows: Iterable[tuple[str, str, float | None, int]]) -> Self:
        """Columns from (rater, object, value, timestamp) rows that are known to be valid."""
        raters, objects, values, timestamps = list(zip(*rows, strict=True)) or [(), (), (), ()]
        return cls(
            list(raters),
            list(objects),
            np.array(values, dtype=np.float64),
            np.array(timestamps, dtype=np.int64),
        )

    @classmethod
    def join(cls, parts: Sequence["Votes"]) -> "Votes":
        if len(parts) <= 1:
            return parts[0] if parts else cls.of([])
        return cls(
            [rater for part in parts for rater in part.raters],
            [name for part in parts for name in part.objects],
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.timestamps for part in parts]),
        )

    def __getitem__(self, rows: slice | Ints) -> "Votes":
        if isinstance(rows, slice):
            raters, objects = self.raters[rows], self.objects[rows]
        else:
            picked = rows.tolist()
            raters = [self.raters[row] for row in picked]
            objects = [self.objects[row] for row in picked]
        return Votes(raters, objects, self.values[rows], self.timestamps[rows])

    def received_at(self, micros: int) -> "Votes":
        """The same votes, where those without a timestamp take this one."""
        timestamps = np.where(self.timestamps == NO_TIMESTAMP, micros, self.timestamps)
        return Votes(self.raters, self.objects, self.values, timestamps)


class Reason(StrEnum):
    """Why an event was set aside. The values are stored, and label the metrics."""

    MALFORMED = "malformed"
    MISSING_FIELD = "missing_field"
    BAD_ID = "bad_id"
    BAD_VALUE = "bad_value"
    NOT_FINITE = "not_finite"
    OFF_SCALE = "off_scale"
    BAD_TIMESTAMP = "bad_timestamp"
    TOO_LARGE = "too_large"


class Rejection(NamedTuple):
    """One event that is not a valid vote."""

    position: int
    """Which record of the batch, or which element of the request, it was."""
    reason: Reason
    detail: str
    """One line for a person: the field, what it held, and the setting that may help."""
    payload: bytes
    """The bytes to replay: the whole record, or the one bad element of an array as JSON."""
    rater: str | None = None
    """The rater's id where it could be read, so that `forget` can find the event."""
