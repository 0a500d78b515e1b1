"""Kafka records and HTTP bodies to votes and rejections."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stream_ir.errors import InputError
from stream_ir.limits import MAX_REQUEST_BYTES
from stream_ir.settings.events import EventSettings
from stream_ir.sources.events import cloudevents
from stream_ir.sources.events.documents import parse_json, to_json
from stream_ir.sources.events.fast import BatchReader, within_limits
from stream_ir.sources.events.framing import RecordParser
from stream_ir.sources.events.general import EventReader, Row
from stream_ir.sources.events.refusal import Refusal
from stream_ir.sources.events.shapes import shapes_of
from stream_ir.timestamps import latest
from stream_ir.votes import Ints, Rejection, Scale, Votes, now_micros


class Decoded(NamedTuple):
    votes: Votes
    positions: Ints
    """For each vote, the index of its record or of its element of the request; non-decreasing."""
    rejections: list[Rejection]


class Decoder:
    """`request` keeps no state, so threads may share it. `records` caches schemas."""

    def __init__(self, settings: EventSettings, scale: Scale) -> None:
        shapes = shapes_of(settings)
        self._parser = RecordParser(settings.schema_registry)
        self._fast = [BatchReader(shape, shapes[0], scale) for shape in shapes]
        self._general = EventReader(shapes, scale)

    def records(self, values: Sequence[bytes | None], timestamps_ms: Sequence[int]) -> Decoded:
        """Decode a batch of Kafka records. Tombstones are skipped.

        Bad input never raises. A schema that is not cached blocks on the registry, and raises
        `UnavailableError` if that is down or refuses the credentials: retry the whole batch.
        """
        self._parser.start_batch()
        batch = _Batch(self._general)
        record_ms = np.array(timestamps_ms, np.int64)
        plausible = (record_ms >= 0) & (record_ms <= batch.latest // 1000)
        defaults = np.where(plausible, record_ms * 1000, batch.now)

        records = [value or b"" for value in values]
        for position in np.flatnonzero(~within_limits(records)).tolist():
            records[position] = b""
        for position in batch.take_fast(self._fast, records, defaults, parsed=False):
            record = values[position]
            if record is None:
                continue
            try:
                document = self._parser.parse(record)
            except Refusal as refusal:
                batch.reject(position, refusal, record)
            else:
                batch.take(position, document, int(defaults[position]), record)
        return batch.result()

    def request(self, body: bytes) -> Decoded:
        """Decode one vote or an array. Raises `InputError` if the whole body is unreadable."""
        if len(body) > MAX_REQUEST_BYTES:
            raise InputError(f"the body is over {MAX_REQUEST_BYTES} bytes; send smaller arrays")
        try:
            document = parse_json(body)
        except Refusal as refusal:
            raise InputError(f"cannot read the body: {refusal.detail}") from None
        batch = _Batch(self._general)
        if not isinstance(document, list):
            batch.take(0, document, batch.now, body)
            return batch.result()
        defaults = np.full(len(document), batch.now)
        for position in batch.take_fast(self._fast, document, defaults, parsed=True):
            batch.take_element(position, document[position], batch.now)
        return batch.result()


class _Batch:
    """Gathers what the two paths make of one batch, and puts it back in order."""

    def __init__(self, general: EventReader) -> None:
        self.now = now_micros()
        self.latest = latest(self.now)
        self._general = general
        self._parts: list[tuple[Votes, Ints]] = []
        self._rows: list[Row] = []
        self._positions: list[int] = []
        self._rejections: list[Rejection] = []

    def take_fast(
        self, readers: list[BatchReader], events: list[Any], defaults: Ints, *, parsed: bool
    ) -> list[int]:
        """Returns the positions that are left for the general path."""
        left = np.arange(len(events))
        # No event fits two readers, so their order only matters for speed.
        if len(readers) > 1 and events and readers[-1].fits(events[0], parsed=parsed):
            readers = readers[::-1]
        for reader in readers:
            rest = events if len(left) == len(events) else [events[at] for at in left.tolist()]
            votes, taken = reader.read(rest, defaults[left], self.latest, parsed=parsed)
            if len(votes):
                self._parts.append((votes, left[taken]))
            if len(votes) == len(left):
                return []
            left = np.delete(left, taken)
        return list(left.tolist())

    def take(self, position: int, document: Any, default: int, original: bytes) -> None:
        if isinstance(document, list):
            for element in document:
                self.take_element(position, element, default)
        else:
            self.take_element(position, document, default, original)

    def take_element(
        self, position: int, element: Any, default: int, original: bytes | None = None
    ) -> None:
        events = cloudevents.split(element) if cloudevents.is_cloud_event(element) else None
        if events is None:
            events = [element]
        else:
            original = None
        for event in events:
            try:
                rows = self._general.read(event, default, self.latest)
            except Refusal as refusal:
                self.reject(position, refusal, to_json(event) if original is None else original)
            else:
                self._rows += rows
                self._positions += [position] * len(rows)

    def reject(self, position: int, refusal: Refusal, payload: bytes) -> None:
        rejection = Rejection(position, refusal.reason, refusal.detail, payload, refusal.rater)
        self._rejections.append(rejection)

    def result(self) -> Decoded:
        parts = self._parts
        if self._rows or not parts:
            parts = [*parts, (Votes.of(self._rows), np.array(self._positions, np.int64))]
        if len(parts) == 1:
            return Decoded(*parts[0], self._rejections)
        positions = np.concatenate([positions for _, positions in parts])
        order = np.argsort(positions, kind="stable")
        votes = Votes.join([votes for votes, _ in parts])
        return Decoded(votes[order], positions[order], self._rejections)
