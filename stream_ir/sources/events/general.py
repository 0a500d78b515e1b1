"""The general path: one parsed event of any shape to its votes, or to the reason why not."""

import math
from typing import Any

from stream_ir.sources.events import cloudevents, connect, debezium
from stream_ir.sources.events.documents import Event
from stream_ir.sources.events.refusal import Refusal, quote
from stream_ir.sources.events.scalars import read_id, read_timestamp, read_value
from stream_ir.sources.events.shapes import ABSENT, Path, Shape
from stream_ir.votes import Reason, Scale

Row = tuple[str, str, float, int]

ENVELOPE_MARKS: tuple[Path, ...] = (
    ("specversion",),
    ("schema",),
    ("op",),
    ("payload", "op"),
    ("__deleted",),
)
"""An event with none of these is in no envelope."""


def unwrap(event: Any) -> tuple[Event, Any]:
    """The event out of its CloudEvents and Connect envelopes, and the CloudEvent's time.

    The envelope's own fields stay in reach of a mapping, beneath those of its content.
    """
    time = None
    if cloudevents.is_cloud_event(event):
        time, data = event.get("time"), cloudevents.data_of(event)
        if not isinstance(data, dict):
            raise Refusal(Reason.MALFORMED, f"the CloudEvent's data is {quote(data)}, not a vote")
        if "iodebeziumop" in event:
            event = event | {"op": event["iodebeziumop"]}
        event = event | {"data": data} | data
    if not isinstance(event, dict):
        raise Refusal(Reason.MALFORMED, f"a vote is a JSON object, not {quote(event)}")
    if connect.is_wrapped(event):
        payload = connect.payload_of(event)
        event = event | {"payload": payload} | payload
    return event, time


class EventReader:
    def __init__(self, shapes: list[Shape], scale: Scale) -> None:
        self._shapes = shapes
        self._scale = scale

    def read(self, given: Any, default: int, latest: int) -> list[Row]:
        """One vote, or two where an update moves it to another pair. Raises `Refusal`."""
        event, time = unwrap(given)
        change = debezium.change_of(event)
        try:
            if time is not None:
                default = read_timestamp(time, "time", latest)
            if change is None:
                return [self._vote(event, default, latest)]
            return self._changed(change, default, latest)
        except Refusal as refusal:
            refusal.rater = self._rater((change.after or change.before or {}) if change else event)
            raise

    def _vote(self, event: Event, default: int, latest: int) -> Row:
        for shape in self._shapes:
            rater, name = shape.rater.find(event), shape.object.find(event)
            value = shape.value.find(event)
            if rater is not ABSENT and name is not ABSENT and value is not ABSENT:
                break
        else:
            raise self._missing(event)
        time = shape.timestamp.find(event)
        untimed = time is ABSENT or time is None
        return (
            read_id(rater, shape.rater.name),
            read_id(name, shape.object.name),
            read_value(value, shape.value.name, self._scale),
            default if untimed else read_timestamp(time, shape.timestamp.name, latest),
        )

    def _changed(self, change: debezium.Change, default: int, latest: int) -> list[Row]:
        # A row's own timestamp cannot order changes: a delete repeats it, and a row may come
        # back with an old one. So changes take the database's time.
        at = change.micros if change.micros is not None and change.micros <= latest else default
        old = self._pair(change.before or {})
        if change.after is None:
            if old is None:
                problem = "a Debezium delete does not tell the rater and the object"
                raise Refusal(Reason.MISSING_FIELD, f"{problem}; {debezium.FULL_ROWS}")
            return [(*old, math.nan, at)]
        try:
            rater, name, value, own_time = self._vote(change.after, at, latest)
        except Refusal as refusal:
            if refusal.reason is Reason.BAD_VALUE:
                refusal.detail += f"; {debezium.READABLE_DECIMALS}"
            raise
        vote = (rater, name, value, min(own_time, at) if change.snapshot else at)
        return [vote] if old is None or old == (rater, name) else [(*old, math.nan, at), vote]

    def _pair(self, row: Event) -> tuple[str, str] | None:
        for shape in self._shapes:
            rater, name = _id_or_none(shape.rater.find(row)), _id_or_none(shape.object.find(row))
            if rater and name:
                return rater, name
        return None

    def _rater(self, event: Event) -> str | None:
        found = (_id_or_none(shape.rater.find(event)) for shape in self._shapes)
        return next(filter(None, found), None)

    def _missing(self, event: Event) -> Refusal:
        """Speaks of the shape that the event comes closest to."""
        gaps = [
            [
                (part, field.name)
                for part, field in zip(Shape._fields, shape.required, strict=False)
                if field.find(event) is ABSENT
            ]
            for shape in self._shapes
        ]
        parts, names = zip(*min(gaps, key=len), strict=True)
        flags = ", ".join(f"--{part}-field" for part in parts)
        return Refusal(Reason.MISSING_FIELD, f"no {' or '.join(names)}; add it, or check {flags}")


def _id_or_none(given: object) -> str | None:
    try:
        return None if given is ABSENT else read_id(given, "id")
    except Refusal:
        return None
