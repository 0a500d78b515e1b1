"""One poll's records: decode them, and append to each shard what it has not had yet."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from stream_ir.sources import kafka
from stream_ir.sources.events import Decoder
from stream_ir.store.log import Log
from stream_ir.store.offsets import Offsets
from stream_ir.store.rejected import RejectedEvent
from stream_ir.votes import Rejection, Votes


class Batch:
    def __init__(self, fetched: Sequence[kafka.Fetched], decoder: Decoder, topic: str) -> None:
        self._fetched, self._topic = fetched, topic
        self._timestamps = list(chain.from_iterable(part.timestamps for part in fetched))
        values = list(chain.from_iterable(part.values for part in fetched))
        self._decoded = decoder.records(values, self._timestamps)
        self.votes: Votes = self._decoded.votes
        self.rejections: list[Rejection] = self._decoded.rejections

    def rejected_after(self, offsets: Offsets) -> list[RejectedEvent]:
        """The rejections that a shard with these offsets has not counted."""
        if not self.rejections:
            return []
        places = [(part.partition, offset) for part in self._fetched for offset in part.offsets]
        return [
            replace(
                RejectedEvent.received(rejection),
                timestamp=self._timestamps[rejection.position],
                topic=self._topic,
                partition=partition,
                offset=offset,
            )
            for rejection in self.rejections
            for partition, offset in [places[rejection.position]]
            if offset >= offsets.of(partition)
        ]

    def append(self, to: Log, shards: list[Offsets], rejected: Sequence[RejectedEvent]) -> None:
        """Advances `shards` along with Redis, so after a failure it can be called again."""
        for shard, (offsets, rows) in enumerate(zip(shards, to.split(self.votes), strict=True)):
            positions = {
                part.partition: part.position
                for part in self._fetched
                if part.position > offsets.of(part.partition)
            }
            if not positions:
                continue
            if any(
                part.offsets[0] < offsets.of(part.partition)
                for part in self._fetched
                if part.offsets
            ):
                is_new = [
                    np.array(part.offsets) >= offsets.of(part.partition) for part in self._fetched
                ]
                rows = rows[np.concatenate(is_new)[self._decoded.positions[rows]]]
            votes = self.votes if len(rows) == len(self.votes) else self.votes[rows]
            to.append(shard, votes, offsets.advance(positions), rejected if shard == 0 else ())
            offsets.next.update(positions)
