"""How a step of decoding says that an event is not a vote."""

import json

from stream_ir.votes import Reason

_MAX_QUOTED = 40


class Refusal(Exception):
    """Becomes a `Rejection` once the decoder adds the event's position and bytes."""

    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason = reason
        self.detail = detail
        self.rater: str | None = None


def quote(given: object) -> str:
    """A short piece of an event, in printable ASCII so that it is safe on a line of a log."""
    if isinstance(given, dict):
        return "an object"
    if isinstance(given, list):
        return "an array"
    text = json.dumps(given[:_MAX_QUOTED] if isinstance(given, str) else given)
    return text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "..."
