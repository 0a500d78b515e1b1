"""One owned shard: its engine, fed from the log and published under a lease."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from stream_ir.engine.data import Block, Page
from stream_ir.engine.engine import Engine
from stream_ir.model.report import COLLAPSE_WARNING
from stream_ir.runtime.exchange import Exchange
from stream_ir.store import publish
from stream_ir.store.board import Board
from stream_ir.store.commands import Command
from stream_ir.store.connection import Connection
from stream_ir.store.log import read_head, read_log
from stream_ir.store.snapshots import read_snapshot, snapshot_writes

log = logging.getLogger(__name__)

Write = Callable[[Sequence[Command], int], int]
"""A fenced write that returns only once it is done, with the server's milliseconds."""

_EVENTS_AT_ONCE = 50_000
_ROWS_AT_ONCE = 1000
_SLICE_SECONDS = 0.004
_HEARTBEAT_SECONDS = 1.0
_DISPUTED = 100

# Sweeps never finish while votes flow, so then they get a share of the time and not all of it.
_FLOWING_SECONDS = 0.2
_REST_PER_WORK = 1.5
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
        self._connection, self._board, self._number = connection, board, number
        self._keys = board.shard_keys[number]
        self._fenced = write
        self.engine = Engine(board.model, board.scale)
        self._exchange = Exchange(connection, board, number, self.engine, self._write)
        self._snapshot: Iterator[list[Command]] | None = None
        self._is_erasing = False
        self._entries_at_once = 4
        self._appended_ms: list[int] = []
        self._delays: list[float] = []
        self._written: publish.Progress | None = None
        self._disputed_is_final = False
        self._written_at = self._disputed_at = self._flood_at = self._rest_until = 0.0
        self._event_at = time.monotonic()
        self._restore(checkpoint)

    def _restore(self, checkpoint: Callable[[], None]) -> None:
        snapshot, self._place = read_snapshot(self._connection, self._board, self._number)
        self._snapshot_position = self._place.position

        def pages() -> Iterator[Page]:
            for page in snapshot.pages:
                checkpoint()
                yield page

        self.engine.restore(snapshot._replace(pages=pages()))
        # Publishing before the log is replayed would take scores back in time.
        head = read_head(self._connection, self._keys)
        while self._place.position < head and self._read(wait=0):
            checkpoint()
        self._exchange.absorb_now()
        self._appended_ms.clear()
        self._event_at = self._flood_at = 0.0

    def step(self, wait: float, versions: list[str]) -> None:
        """A few milliseconds of work, most urgent first. `versions` are of all partial sums."""
        events, now = self._read(wait), time.monotonic()
        if self._is_erasing:
            self._erase()
        if events and now - self._flood_at > _FLOWING_SECONDS:
            self._publish(scan=False)
        self._advance_snapshot()
        if now >= self._rest_until:
            started = time.monotonic()
            is_flowing = started - self._event_at < _FLOWING_SECONDS
            self._exchange.step(versions, is_flowing)
            self.engine.refine(_SLICE_SECONDS)
            self._publish(scan=True)
            worked = time.monotonic() - started
            self._rest_until = time.monotonic() + is_flowing * _REST_PER_WORK * min(worked, 0.1)

    @property
    def rest(self) -> float | None:
        """Seconds until there is work, other than new votes; None if there is none."""
        if self._snapshot:
            return 0.0
        if self._written and self._written.settled and self._exchange.is_quiet:
            return None
        return max(0.0, self._rest_until - time.monotonic())

    def _read(self, wait: float) -> int:
        entries = list(
            read_log(self._connection, self._keys, self._place, self._entries_at_once, wait)
        )
        if not entries:
            return 0
        for is_votes, run in groupby(
            (entry.content for entry in entries), lambda c: isinstance(c, Block)
        ):
            contents = list(run)
            if is_votes:
                self.engine.apply(Block.join([c for c in contents if isinstance(c, Block)]))
            else:
                for rater in map(str, contents):
                    self.engine.forget(rater)
                self._is_erasing = True
        events = entries[-1].end.position - self._place.position
        self._place, self._event_at = entries[-1].end, time.monotonic()
        self._entries_at_once = max(
            1, min(_EVENTS_AT_ONCE * len(entries) // events, 4 * self._entries_at_once, 1000)
        )
        if events >= _FLOOD_EVENTS:
            self._flood_at = self._event_at
        if len(self._appended_ms) < 1000:
            self._appended_ms += [entry.appended_ms for entry in entries]
        return events

    def _erase(self) -> None:
        """Rewrite everything that may name a forgotten rater. The snapshot, which trims the log
        and so tells the asker that it is done, comes last.
        """
        while self.engine.is_urgent:
            self._publish(scan=False)
        self._exchange.share_now()
        self._start_snapshot()
        self._is_erasing = False

    def _publish(self, scan: bool) -> None:
        engine, keys, now_ms = self.engine, self._keys, time.time_ns() // 1_000_000
        commands: list[Command] = []
        if engine.is_urgent or (scan and engine.has_moved):
            commands += publish.object_commands(
                keys, engine.object_changes(_ROWS_AT_ONCE, scan), now_ms
            )
            commands += publish.rater_commands(
                keys, engine.rater_changes(_ROWS_AT_ONCE, scan), now_ms
            )
        is_settled, now = engine.is_settled and self._exchange.is_shared, time.monotonic()
        if not self._disputed_is_final and (
            is_settled or now - self._disputed_at > _HEARTBEAT_SECONDS
        ):
            commands += publish.disputed_commands(keys, engine.disputed(_DISPUTED))
            self._disputed_at = now
        self._disputed_is_final = is_settled
        progress = publish.Progress(
            applied=self._place.position,
            votes=engine.votes,
            settled=self._board.digest.decode() if is_settled else "",
            seen=self._exchange.seen,
            movement=0.0 if is_settled else engine.swept.movement,
            collapsed=round(engine.swept.raters.collapsed),
        )
        if commands or progress != self._written or now - self._written_at > _HEARTBEAT_SECONDS:
            self._report(commands, progress)

    def _report(self, commands: list[Command], progress: publish.Progress) -> None:
        if self._delays:
            commands += publish.delay_commands(self._keys, self._delays)
        server_ms = self._write([*commands, publish.progress_command(self._keys, progress)])
        self._delays = []
        if not self.engine.is_urgent:
            self._delays = [max(server_ms - at, 0) / 1000 for at in self._appended_ms]
            self._appended_ms = []
        if progress.collapsed and not (self._written and self._written.collapsed):
            log.warning(COLLAPSE_WARNING.format(count=progress.collapsed))
        self._written, self._written_at = progress, time.monotonic()

    def _advance_snapshot(self) -> None:
        if self._snapshot is None:
            logged, size = self._place.position - self._snapshot_position, self.engine.size
            is_idle = self.engine.converged and time.monotonic() - self._event_at > _IDLE_SECONDS
            if logged > (size * _IDLE_LOG_SHARE if is_idle else max(size * _LOG_SHARE, _LEAST_LOG)):
                self._start_snapshot()
        elif commands := next(self._snapshot, None):
            self._write(commands)
        else:
            self._snapshot = None

    def _start_snapshot(self) -> None:
        self._snapshot = snapshot_writes(
            self._board, self._number, self.engine.snapshot(), self._place
        )
        self._snapshot_position = self._place.position

    def _write(self, commands: Sequence[Command]) -> int:
        return self._fenced(commands, self._place.position)
