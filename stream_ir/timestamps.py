"""The time of a vote, from the ways that people write it to microseconds since the epoch."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta

import numpy as np

from stream_ir.limits import MAX_FUTURE_SECONDS
from stream_ir.votes import NO_TIMESTAMP, Floats, Ints

# Seconds below the first bound, then milliseconds, microseconds and nanoseconds. Each bound is
# the year 5138 in the coarser unit and March 1973 in the finer.
_BOUNDS = (1e11, 1e14, 1e17)
_MICROS_PER_UNIT = (1e6, 1e3, 1.0, 1e-3)
_FAR = 2.0**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)

EARLIEST = (datetime.min - _NAIVE_EPOCH) // _MICROSECOND
"""The start of the year 1, before which ISO 8601 cannot write a vote's time back out."""
_LAST = (datetime.max - _NAIVE_EPOCH) // _MICROSECOND


def epoch_micros(numbers: Floats) -> Ints:
    """Microseconds from epoch seconds, milliseconds, microseconds or nanoseconds, by magnitude.

    NaN gives `NO_TIMESTAMP`. A number too large for any date, infinity included, gives a time
    before `EARLIEST` or after `latest(now)`.
    """
    units = np.searchsorted(_BOUNDS, np.abs(numbers), side="right")
    micros = np.clip(np.rint(numbers * np.take(_MICROS_PER_UNIT, units)), -_FAR, _FAR)
    return np.where(np.isnan(micros), NO_TIMESTAMP, micros).astype(np.int64)


def number_micros(number: float) -> int:
    """`epoch_micros` of one finite number, without the cost of an array."""
    return round(number * _MICROS_PER_UNIT[bisect_right(_BOUNDS, abs(number))])


def iso_micros(text: str) -> int:
    """Microseconds from ISO 8601, where no zone means UTC. Raises `ValueError`."""
    moment = datetime.fromisoformat(text)
    return (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)) // _MICROSECOND


def latest(now: int) -> int:
    """The last time that a vote received at `now` may have."""
    return now + MAX_FUTURE_SECONDS * 1_000_000


def timestamp_json(micros: int) -> str:
    """JSON that reads back as exactly this time: a number where its unit is clear, else ISO."""
    if _BOUNDS[1] <= abs(micros) < 2**53 or not EARLIEST <= micros <= _LAST:
        return str(micros)
    return f'"{(_NAIVE_EPOCH + micros * _MICROSECOND).isoformat()}Z"'
