"""The vote log: one stream for each shard, appended to together with the source's offsets."""

import secrets
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stream_ir.engine.data import Block
from stream_ir.errors import BacklogError, StreamIRError
from stream_ir.store import rejected
from stream_ir.store.board import Board, BoardChangedError
from stream_ir.store.columns import decode_block, encode_block
from stream_ir.store.commands import Script
from stream_ir.store.connection import Connection
from stream_ir.store.keys import ShardKeys, shard_of
from stream_ir.store.rejected import RejectedEvent
from stream_ir.votes import Ints, Votes

# Lua does not roll back, so every check comes before the first write.
_APPEND = Script(f"""
local state, log, offsets, writer, rejected = unpack(KEYS)
local board, token, backlog, count, kind, payload, moves = unpack(ARGV, 1, 7)
local held = redis.call('HMGET', state, 'board', 'head', 'applied')
local head, first_rejection = tonumber(held[2] or 0), 8 + 3 * moves
if held[1] ~= board then return 'changed' end
if redis.call('GET', writer) == token then return head end
for i = 8, first_rejection - 1, 3 do
  if (redis.call('HGET', offsets, ARGV[i]) or '') ~= ARGV[i + 1] then return 'moved' end
end
if kind == 'votes' and head - (held[3] or 0) >= tonumber(backlog) then return 'full' end

redis.call('SET', writer, token, 'EX', 600)
if kind ~= '' then
  redis.call('XADD', log, '*', 'position', head, kind, payload)
  head = redis.call('HINCRBY', state, 'head', count)
  if kind == 'forget' then redis.call('HINCRBY', state, 'forgets', 1) end
end
for i = 8, first_rejection - 1, 3 do
  if ARGV[i + 2] == '' then redis.call('HDEL', offsets, ARGV[i])
  else redis.call('HSET', offsets, ARGV[i], ARGV[i + 2]) end
end
{rejected.SET_ASIDE}
return head
""")

Moves = Mapping[str, tuple[object, object]]
"""For fields of a shard's offsets: what each must be now, and what it becomes. None is absent."""


class OffsetsMovedError(StreamIRError):
    """The stored offsets are not the expected ones: another worker wrote, or Redis was rewound."""


class Place(NamedTuple):
    """How far a log has been read: the count of its events so far, and the last entry's id."""

    position: int = 0
    entry: str = "0-0"


class Entry(NamedTuple):
    """Votes, or the id of a rater to forget."""

    content: Block | str
    end: Place

    @property
    def appended_ms(self) -> int:
        return int(self.end.entry.partition("-")[0])


class LogGapError(StreamIRError):
    """The log does not go on where it was left: it was trimmed by another, or Redis was rewound."""


class Log:
    """Appends to a board's logs. Safe to share between threads."""

    def __init__(self, connection: Connection, board: Board, max_backlog: int) -> None:
        self.board = board
        self._connection = connection
        self._max_backlog = max_backlog
        self._local = threading.local()

    def split(self, votes: Votes) -> list[Ints]:
        """The rows of each shard."""
        shards = self.board.shards
        if shards == 1:
            return [np.arange(len(votes))]
        homes = np.array([shard_of(name.encode(), shards) for name in votes.objects])
        return [np.flatnonzero(homes == shard) for shard in range(shards)]

    def add(self, votes: Votes, rejections: Sequence[RejectedEvent] = ()) -> None:
        """Append votes that have no offsets. If this raises, some shards may have taken theirs."""
        # Shard 0, which counts the rejections, is last, so that a second try counts none twice.
        for shard, rows in reversed(list(enumerate(self.split(votes)))):
            set_aside = rejections if shard == 0 else ()
            if len(rows) or set_aside:
                self.append(shard, votes if len(rows) == len(votes) else votes[rows], {}, set_aside)

    def append(
        self, shard: int, votes: Votes, moves: Moves, rejections: Sequence[RejectedEvent] = ()
    ) -> None:
        """All or nothing. Raises `BacklogError`, `OffsetsMovedError` or `BoardChangedError`."""
        entry = ("votes", encode_block(Block.of(votes))) if len(votes) else ("", b"")
        self._append(shard, (len(votes), *entry), moves, rejections)

    def forget(self, rater: str) -> list[int]:
        """Ask each shard to erase a rater. Returns the position that each log then reached."""
        entry = (1, "forget", rater)
        return [self._append(shard, entry, {}, ()) for shard in range(self.board.shards)]

    def _append(
        self, shard: int, entry: Sequence[object], moves: Moves, rejections: Sequence[RejectedEvent]
    ) -> int:
        keys = self.board.shard_keys[shard]
        # Redis keeps each writer's last token, by which it knows a call whose reply was lost.
        writer = self._local.__dict__.setdefault("writer", secrets.token_hex(8))
        args = [self.board.digest, secrets.token_hex(8), self._max_backlog, *entry, len(moves)]
        for field, move in moves.items():
            args += [field, *("" if value is None else value for value in move)]
        for event in rejections:
            args += [event.reason, event.encode()]
        names = [keys.state, keys.log, keys.offsets, keys.writer + writer, keys.rejected]
        match self._connection.call(*_APPEND(names, args)):
            case b"changed":
                raise BoardChangedError
            case b"moved":
                raise OffsetsMovedError("the stored offsets are not where this worker left them")
            case b"full":
                raise BacklogError(
                    f"shard {shard} has {self._max_backlog:,} or more votes that wait for its "
                    "refiner; check that a worker runs"
                )
            case head:
                return int(head)


def read_head(connection: Connection, keys: ShardKeys) -> int:
    """The position at the end of the log."""
    return int(connection.call("HGET", keys.state, "head") or 0)


def read_log(
    connection: Connection, keys: ShardKeys, place: Place, count: int, wait: float = 0
) -> Iterator[Entry]:
    """Up to `count` entries after a place, waiting so many seconds for the first."""
    block = ("BLOCK", max(1, round(wait * 1000))) if wait else ()
    streams = connection.call("XREAD", "COUNT", count, *block, "STREAMS", keys.log, place.entry)
    position = place.position
    for entry, content in streams[0][1] if streams else ():
        if int(content[b"position"]) != position:
            raise LogGapError("the vote log does not go on where it was left")
        votes = decode_block(content[b"votes"]) if b"votes" in content else None
        position += len(votes.values) if votes else 1
        yield Entry(votes or content[b"forget"].decode(), Place(position, entry.decode()))
