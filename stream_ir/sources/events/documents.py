"""JSON text to Python values, within the limit on nesting."""

import json
import re
from typing import Any

import numpy as np
from pydantic_core import from_json

from stream_ir.limits import MAX_NESTING
from stream_ir.sources.events.refusal import Refusal
from stream_ir.votes import Reason

Event = dict[str, Any]

# The closing quote is optional so that an unfinished string is scanned only once.
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_STRING_OR_NOT_FINITE = re.compile(
    rf"({_STRING})|[+-]?\b(?:(nan)|inf(?:inity)?)\b", re.IGNORECASE | re.DOTALL
)
_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def parse_json(data: bytes) -> Any:
    """Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Raises `Refusal`.

    NaN, infinities and half surrogate pairs pass, so that they fail one vote and not its array.
    """
    try:
        document = from_json(data)
    except ValueError:
        return _parse_leniently(data)
    _check_nesting(data)
    return document


def to_json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def too_deep() -> Refusal:
    return Refusal(Reason.TOO_LARGE, f"nested deeper than the limit of {MAX_NESTING} levels")


def _parse_leniently(data: bytes) -> Any:
    try:
        text = data.decode(json.detect_encoding(data), "surrogatepass")
    except UnicodeDecodeError as error:
        raise Refusal(Reason.MALFORMED, f"not JSON: byte {error.start} is not Unicode") from None
    _check_nesting(text.encode(errors="replace"))
    lowered = text.lower()
    if "nan" in lowered or "inf" in lowered:
        text = _STRING_OR_NOT_FINITE.sub(_respell, text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = error.msg.removesuffix(" at")
        raise Refusal(Reason.MALFORMED, f"not JSON: {problem} at character {error.pos}") from None
    except ValueError:
        raise Refusal(Reason.TOO_LARGE, "holds an integer of thousands of digits") from None


def _respell(found: re.Match[str]) -> str:
    """C and Python print nan and inf, which the parser knows under other names."""
    return found[1] or ("NaN" if found[2] else "Infinity")


def _check_nesting(data: bytes) -> None:
    if data.count(b"{") + data.count(b"[") <= MAX_NESTING:
        return
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _ALL_BUT_STRUCTURE), np.uint8)
    in_string = np.logical_xor.accumulate(marks == ord('"'))
    brackets = marks[~in_string & (marks != ord('"'))]
    opens = (brackets == ord("{")) | (brackets == ord("["))
    if np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise too_deep()
