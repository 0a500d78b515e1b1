"""What counts as an id, a value and a timestamp. Each reader raises `Refusal`."""

import math
import re

from stream_ir.limits import MAX_FUTURE_SECONDS, MAX_ID_BYTES
from stream_ir.sources.events.refusal import Refusal, quote
from stream_ir.timestamps import EARLIEST, iso_micros, number_micros
from stream_ir.votes import Reason, Scale

# Stricter than float(), which also reads 1_0 and the digits of other scripts.
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)


def as_number(given: object) -> float | None:
    """A JSON number, or a string that holds one; None for anything else."""
    if isinstance(given, str):
        text = given.strip()
        return float(text) if _NUMBER.fullmatch(text) else None
    if isinstance(given, bool) or not isinstance(given, int | float):
        return None
    try:
        return float(given)
    except OverflowError:
        return math.inf


def read_id(given: object, field: str) -> str:
    if type(given) is int:
        given = str(given)
    if not isinstance(given, str) or not given:
        problem = f"is {quote(given)}; an id is a non-empty string or an integer"
        raise Refusal(Reason.BAD_ID, f"{field} {problem}")
    try:
        size = len(given.encode())
    except UnicodeEncodeError:
        problem = "holds half of a surrogate pair, which is not Unicode text"
        raise Refusal(Reason.BAD_ID, f"{field} {problem}") from None
    if size > MAX_ID_BYTES:
        raise Refusal(Reason.BAD_ID, f"{field} has {size} bytes; the limit is {MAX_ID_BYTES}")
    return given


def read_value(given: object, field: str, scale: Scale) -> float:
    """The value, or NaN for the null that retracts."""
    if given is None:
        return math.nan
    value = as_number(given)
    if value is None:
        problem = f"is {quote(given)}; a value is a number, or null to retract"
        raise Refusal(Reason.BAD_VALUE, f"{field} {problem}")
    if not math.isfinite(value):
        problem = f"is {quote(given)}, which is not finite; to retract a vote, send null"
        raise Refusal(Reason.NOT_FINITE, f"{field} {problem}")
    if not scale.low <= value <= scale.high:
        raise Refusal(Reason.OFF_SCALE, f"{field} {value:.15g} is outside the scale {scale}")
    return value


def parse_timestamp(given: object) -> int | None:
    """Microseconds, in range or not; None if this is not a way to write a time."""
    number = as_number(given)
    if number is not None:
        return number_micros(number) if math.isfinite(number) else None
    try:
        return iso_micros(given.strip().upper()) if isinstance(given, str) else None
    except ValueError:
        return None


def read_timestamp(given: object, field: str, latest: int) -> int:
    micros = parse_timestamp(given)
    if micros is None:
        problem = "is not an epoch number or ISO 8601, like 2025-01-31T12:00:00Z"
    elif micros > latest:
        problem = f"is more than {MAX_FUTURE_SECONDS // 3600} hours ahead; check the sender's clock"
    elif micros < EARLIEST:
        problem = "is before the year 1"
    else:
        return micros
    raise Refusal(Reason.BAD_TIMESTAMP, f"{field} {quote(given)} {problem}")
