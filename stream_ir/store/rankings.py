"""Find records by id or by rank, across shards."""

import heapq
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from stream_ir.store.board import Board, BoardChangedError
from stream_ir.store.commands import Plan, Script

# For each id: its record, its ranked value, and how many in this shard have a higher one.
FIND = Script(
    """
local found = {redis.call('HGET', KEYS[1], 'board')}
for i, id in ipairs(ARGV) do
  local value = redis.call('ZSCORE', KEYS[3], id)
  found[3 * i - 1] = redis.call('HGET', KEYS[2], id)
  found[3 * i] = value
  found[3 * i + 1] = value and redis.call('ZCOUNT', KEYS[3], '(' .. value, '+inf')
end
return found
""",
    flags="no-writes",
)

_HIGHER = Script(
    """
local counts = {}
for i, value in ipairs(ARGV) do counts[i] = redis.call('ZCOUNT', KEYS[1], '(' .. value, '+inf') end
return counts
""",
    flags="no-writes",
)

# Every record starts with its count of votes.
_RANGE = Script(
    """
local command, first, last, least = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local ranked, kept = redis.call(command, KEYS[3], first, last, 'WITHSCORES'), {}
for i = 1, #ranked, 2 do
  if least <= 1 or struct.unpack('<I4', redis.call('HGET', KEYS[2], ranked[i])) >= least then
    kept[#kept + 1] = ranked[i]
    kept[#kept + 1] = ranked[i + 1]
  end
end
return {redis.call('HGET', KEYS[1], 'board'), #ranked / 2, kept}
""",
    flags="no-writes",
)

_SCAN_AT_ONCE = 2000

Table = Sequence[tuple[str, str, str]]
"""For each shard: its state, the hash of records, and a sorted set of their ids."""


class Found(NamedTuple):
    """The first record is that of the shard which ranks the id."""

    records: list[bytes]
    rank: int


def checked(board: Board, reply: list[Any]) -> list[Any]:
    if reply[0] != board.digest:
        raise BoardChangedError
    return reply[1:]


def find(board: Board, table: Table, asked: Sequence[Sequence[bytes]]) -> Plan[dict[bytes, Found]]:
    """`asked` holds the ids to look for in each shard."""
    shards = [shard for shard, ids in enumerate(asked) if ids]
    if not shards:
        return {}
    replies = yield [FIND(table[shard], asked[shard]) for shard in shards]
    records: dict[bytes, list[bytes]] = {}
    ranked: dict[bytes, tuple[bytes, int]] = {}
    for shard, reply in zip(shards, replies, strict=True):
        flat = checked(board, reply)
        for name, record, value, higher in zip(asked[shard], *[iter(flat)] * 3, strict=True):
            if value is not None and name not in ranked:
                ranked[name] = value, higher
                records.setdefault(name, []).insert(0, record)
            elif record is not None:
                records.setdefault(name, []).append(record)
    higher_counts = [higher for _, higher in ranked.values()]
    if ranked and len(table) > 1:
        values = [value for value, _ in ranked.values()]
        counts = yield [_HIGHER([ranking], values) for _, _, ranking in table]
        higher_counts = [sum(column) for column in zip(*counts, strict=True)]
    return {
        name: Found(records[name], 1 + n) for name, n in zip(ranked, higher_counts, strict=True)
    }


def page(
    board: Board, table: Table, offset: int, limit: int, min_votes: int, worst: bool
) -> Plan[list[bytes]]:
    """The ids of a page of the ranking."""
    skipped = offset if len(table) == 1 and min_votes <= 1 else 0
    wanted = offset - skipped + limit
    step = _SCAN_AT_ONCE if min_votes > 1 else min(wanted, _SCAN_AT_ONCE)
    runs: list[list[tuple[float, bytes]]] = [[] for _ in table]
    unfinished, start = list(range(len(table))), skipped
    while unfinished:
        args = ["ZRANGE" if worst else "ZREVRANGE", start, start + step - 1, min_votes]
        replies = yield [_RANGE(table[shard], args) for shard in unfinished]
        start += step
        for shard, reply in zip(list(unfinished), replies, strict=True):
            scanned, kept = checked(board, reply)
            runs[shard] += zip(map(float, kept[1::2]), kept[::2], strict=True)
            if scanned < step or len(runs[shard]) >= wanted:
                unfinished.remove(shard)
    merged = islice(heapq.merge(*runs, reverse=not worst), offset - skipped, wanted)
    return list(dict.fromkeys(name for _, name in merged))


def everything(board: Board, table: Table) -> Plan[dict[bytes, bytes]]:
    """Every id with its record, which for a rater is that of their lowest shard."""
    records: dict[bytes, bytes] = {}
    for state, key, _ in reversed(table):
        cursor = None
        while cursor != 0:
            reply = yield [("HGET", state, "board"), ("HSCAN", key, cursor or 0, "COUNT", 1000)]
            ((cursor, some),) = checked(board, reply)
            records |= some
    return records
