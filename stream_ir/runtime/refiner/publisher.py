"""Write what changed in a shard's engine, and how far the shard has come."""

import logging
import time
from collections.abc import Callable, Sequence

from stream_ir.engine.engine import Engine
from stream_ir.model.report import COLLAPSE_WARNING
from stream_ir.store.board import Board
from stream_ir.store.commands import Command
from stream_ir.store.log import Entry
from stream_ir.store.publish import (
    Progress,
    delay_commands,
    disputed_commands,
    object_commands,
    progress_command,
    rater_commands,
)

log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 1000
# Redis does nothing else during a write, so while votes flow, the others are kept short.
_ROWS_BETWEEN_VOTES = 300
_HEARTBEAT_SECONDS = 1.0
_DISPUTED = 100
_MOST_TIMED = 1000


class Publisher:
    def __init__(
        self, board: Board, shard: int, engine: Engine, write: Callable[[Sequence[Command]], int]
    ) -> None:
        self._digest, self._keys = board.digest.decode(), board.shard_keys[shard]
        self._engine, self._write = engine, write
        self._written = Progress(-1, 0, "", "", 0.0, 0)
        self._written_at = self._disputed_at = 0.0
        self._appended_ms: list[int] = []
        self._delays: list[float] = []

    @property
    def has_settled(self) -> bool:
        """Whether the last write said so."""
        return bool(self._written.settled)

    def clock(self, entries: Sequence[Entry]) -> None:
        """Measure how long these take to be published."""
        if len(self._appended_ms) < _MOST_TIMED:
            self._appended_ms += [entry.appended_ms for entry in entries]

    def publish_new_votes(self, position: int) -> None:
        """The quick way out, for the objects that were just voted on."""
        progress = self._written._replace(applied=position, votes=self._engine.votes, settled="")
        changes = self._engine.object_changes(_ROWS_AT_ONCE, scan=False)
        self._send(object_commands(self._keys, changes), progress)

    def publish(self, position: int, seen: str, is_shared: bool, is_flowing: bool) -> None:
        """Some of all that waits: objects and raters, voted on or moved by sweeps."""
        engine, now = self._engine, time.monotonic()
        commands: list[Command] = []
        if engine.is_urgent or engine.has_moved:
            limit = _ROWS_BETWEEN_VOTES if is_flowing else _ROWS_AT_ONCE
            commands += object_commands(self._keys, engine.object_changes(limit))
            commands += rater_commands(self._keys, engine.rater_changes(limit))
        is_settled = engine.is_settled and is_shared
        is_old = now - self._disputed_at > _HEARTBEAT_SECONDS
        if (is_settled and not self.has_settled) or (is_old and not is_settled):
            commands += disputed_commands(self._keys, engine.disputed(_DISPUTED))
            self._disputed_at = now
        progress = Progress(
            applied=position,
            votes=engine.votes,
            settled=self._digest if is_settled else "",
            seen=seen,
            movement=0.0 if is_settled else engine.swept.movement,
            collapsed=round(engine.swept.raters.collapsed),
        )
        if progress.collapsed and not self._written.collapsed:
            log.warning(COLLAPSE_WARNING.format(count=progress.collapsed))
        if commands or progress != self._written or now - self._written_at > _HEARTBEAT_SECONDS:
            self._send(commands, progress)

    def _send(self, commands: list[Command], progress: Progress) -> None:
        if self._delays:
            commands += delay_commands(self._keys, self._delays)
        server_ms = self._write([*commands, progress_command(self._keys, progress)])
        self._written, self._written_at, self._delays = progress, time.monotonic(), []
        if not self._engine.has_unpublished_votes:
            self._delays = [max(server_ms - at, 0) / 1000 for at in self._appended_ms]
            self._appended_ms = []
