"""Debezium's change events, whole or flattened by its ExtractNewRecordState transform."""

from typing import NamedTuple

from stream_ir.sources.events.connect import variable_decimal
from stream_ir.sources.events.documents import Event
from stream_ir.sources.events.refusal import Refusal, quote
from stream_ir.votes import Reason

FULL_ROWS = "have the database log whole rows (PostgreSQL: REPLICA IDENTITY FULL)"
READABLE_DECIMALS = "if it is a base64 decimal, set the connector's decimal.handling.mode=string"


class Change(NamedTuple):
    """A change to one row of a table of votes."""

    before: Event | None
    after: Event | None
    """None for a delete."""
    snapshot: bool
    micros: int | None
    """When the database made the change, if the event tells."""


def change_of(event: Event) -> Change | None:
    """The change, or None if this is another kind of event. Raises `Refusal`."""
    if "__deleted" in event:
        row = _row(event, event)
        micros = _micros((event.get("__source_ts_ms"), 1000), (event.get("__ts_ms"), 1000))
        if str(event["__deleted"]).lower() == "true":
            return Change(row, None, False, micros)
        return Change(None, row, event.get("__op") == "r", micros)
    if "op" not in event or not ("after" in event or "before" in event):
        return None

    op, after = event["op"], _row(event.get("after"), event)
    if op not in ("c", "r", "u", "d"):
        problem = "changes no single row; only c, r, u and d are read"
        raise Refusal(Reason.MALFORMED, f"the Debezium operation {quote(op)} {problem}")
    if op != "d" and after is None:
        raise Refusal(Reason.MISSING_FIELD, f"the Debezium operation {op} has no row in after")
    source = event["source"] if isinstance(event.get("source"), dict) else {}
    micros = _micros(
        (source.get("ts_us"), 1), (source.get("ts_ms"), 1000), (event.get("ts_ms"), 1000)
    )
    before = _row(event.get("before"), event)
    return Change(before, None if op == "d" else after, op == "r", micros)


def _row(given: object, envelope: Event) -> Event | None:
    """The columns, which a mapping may also reach as after.NAME or payload.after.NAME."""
    if not isinstance(given, dict):
        return None
    columns = {name: variable_decimal(held) for name, held in given.items()}
    outer = envelope | {"after": columns}
    return outer | {"payload": outer} | columns


def _micros(*candidates: tuple[object, int]) -> int | None:
    # Some connectors write 0 for the time of a snapshot.
    return next((time * unit for time, unit in candidates if type(time) is int and time > 0), None)
