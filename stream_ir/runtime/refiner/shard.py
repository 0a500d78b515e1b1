"""One owned shard, and how its time is divided: new votes first, then everything else."""

import time
from collections.abc import Callable, Iterator, Sequence

from stream_ir.engine.engine import Engine
from stream_ir.runtime.refiner.exchange import Exchange
from stream_ir.runtime.refiner.feed import Feed
from stream_ir.runtime.refiner.publisher import Publisher
from stream_ir.store.board import Board
from stream_ir.store.commands import Command
from stream_ir.store.connection import Connection
from stream_ir.store.snapshots import snapshot_writes

Write = Callable[[Sequence[Command], int], int]
"""A fenced write that returns only once it is done, with the server's milliseconds."""

_FLOWING_SLICE_SECONDS = 0.005
# With no votes coming, sweeps go ahead of publishing, as rows published early would move again.
_QUIET_SLICE_SECONDS = 0.05
# Sweeps never finish while votes flow, so then they get a share of the time and not all of it.
_FLOWING_SECONDS = 0.2
_REST_PER_WORK = 1.5
_LONGEST_REST_SECONDS = 0.15
# In a flood, publishing each vote at once would only publish the same rows over and over.
_FLOOD_EVENTS = 4000

# A snapshot costs O(votes), so one for each quarter as many events is O(1) an event.
_LOG_SHARE = 1 / 4
_LEAST_LOG = 20_000
_IDLE_LOG_SHARE = 1 / 64
_IDLE_SECONDS = 2.0


class Shard:
    """Making one restores it. `checkpoint` is called all through that, and may raise to end it."""

    def __init__(
        self,
        connection: Connection,
        board: Board,
        number: int,
        write: Write,
        checkpoint: Callable[[], None],
    ) -> None:
        self.engine = engine = Engine(board.model, board.scale)
        self._board, self._number, self._fenced = board, number, write
        self._feed = Feed(connection, board, number, engine)
        self._exchange = Exchange(connection, board, number, engine, self._write)
        self._publisher = Publisher(board, number, engine, self._write)
        self._snapshot: Iterator[list[Command]] | None = None
        self._event_at = self._flood_at = self._rest_until = 0.0
        # Publishing before both are done would take scores back in time.
        self._snapshot_position = self._feed.restore(checkpoint)
        self._exchange.absorb_now()

    def step(self, wait: float, versions: list[str]) -> None:
        """A few milliseconds of work. `versions` are those of all shards' partial sums."""
        self._take_votes(wait)
        if self._feed.has_forgotten:
            self._erase()
        self._advance_snapshot()
        if (started := time.monotonic()) >= self._rest_until:
            is_flowing = started - self._event_at < _FLOWING_SECONDS
            self._exchange.step(versions, is_flowing)
            self.engine.refine(_FLOWING_SLICE_SECONDS if is_flowing else _QUIET_SLICE_SECONDS)
            self._publish(is_flowing)
            rest = min(_REST_PER_WORK * (time.monotonic() - started), _LONGEST_REST_SECONDS)
            self._rest_until = time.monotonic() + is_flowing * rest

    @property
    def rest(self) -> float | None:
        """Seconds until there is work, other than new votes; None if there is none."""
        if self._snapshot:
            return 0.0
        if self._publisher.has_settled and self.engine.is_settled and self._exchange.is_quiet:
            return None
        return max(0.0, self._rest_until - time.monotonic())

    def _take_votes(self, wait: float) -> None:
        before = self._feed.place.position
        if entries := self._feed.read(wait):
            self._publisher.clock(entries)
            self._event_at, position = time.monotonic(), self._feed.place.position
            if position - before >= _FLOOD_EVENTS:
                self._flood_at = self._event_at
            if self._event_at - self._flood_at > _FLOWING_SECONDS:
                self._publisher.publish_new_votes(position)

    def _publish(self, is_flowing: bool) -> None:
        position, exchange = self._feed.place.position, self._exchange
        self._publisher.publish(position, exchange.seen, exchange.is_shared, is_flowing)

    def _erase(self) -> None:
        """Rewrite everything that may name a forgotten rater. The snapshot, which trims the log
        and so tells the asker that it is done, comes last.
        """
        while self.engine.is_urgent:
            self._publish(is_flowing=False)
        self._exchange.share_now()
        self._start_snapshot()
        self._feed.has_forgotten = False

    def _advance_snapshot(self) -> None:
        if self._snapshot is None:
            logged, size = self._feed.place.position - self._snapshot_position, self.engine.size
            is_idle = self.engine.converged and time.monotonic() - self._event_at > _IDLE_SECONDS
            if logged > (size * _IDLE_LOG_SHARE if is_idle else max(size * _LOG_SHARE, _LEAST_LOG)):
                self._start_snapshot()
        elif commands := next(self._snapshot, None):
            self._write(commands)
        else:
            self._snapshot = None

    def _start_snapshot(self) -> None:
        place = self._feed.place
        self._snapshot = snapshot_writes(self._board, self._number, self.engine.snapshot(), place)
        self._snapshot_position = place.position

    def _write(self, commands: Sequence[Command]) -> int:
        return self._fenced(commands, self._feed.place.position)
