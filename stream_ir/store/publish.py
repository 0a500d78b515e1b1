"""The commands with which a refiner publishes. Its lease runs them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress
from typing import NamedTuple

from stream_ir.engine.data import ObjectChanges, RaterChanges, split_ids
from stream_ir.store.commands import Command
from stream_ir.store.keys import ShardKeys
from stream_ir.store.records import encode_objects, encode_raters

KEPT_CHANGES = 2000
DELAY_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, float("inf"))
"""Upper bounds, in seconds, for the time from an append to its publishing."""


class Progress(NamedTuple):
    """Fields of the shard's state that its refiner keeps."""

    applied: int
    votes: int
    settled: str
    """The digest of the board that the shard is settled under, or nothing."""
    seen: str
    """The versions of the other shards' partial sums that went into the scores."""
    movement: float
    collapsed: int


def _pairs(first: Iterable[object], second: Iterable[object]) -> Iterable[object]:
    return chain.from_iterable(zip(first, second, strict=True))


def _with_arguments(commands: list[Command]) -> list[Command]:
    return [command for command in commands if len(command) > 2]


def object_commands(keys: ShardKeys, changes: ObjectChanges) -> list[Command]:
    if not (changes.ids or changes.removed):
        return []
    ids, removed = split_ids(changes.ids), split_ids(changes.removed)
    news = changes.ids + changes.removed
    return _with_arguments(
        [
            ("HSET", keys.objects, *_pairs(ids, encode_objects(changes))),
            ("ZADD", keys.ranking, *_pairs(changes.report.score.tolist(), ids)),
            ("ZADD", keys.ranking_low, *_pairs(changes.report.low.tolist(), ids)),
            ("HDEL", keys.objects, *removed),
            *(("ZREM", key, *removed) for key in (keys.ranking, keys.ranking_low, keys.disputed)),
            ("SADD", keys.removed, *removed),
            ("XADD", keys.changes, "MAXLEN", KEPT_CHANGES, "0-*", "objects", news),
        ]
    )


def rater_commands(keys: ShardKeys, changes: RaterChanges) -> list[Command]:
    if not (changes.ids or changes.removed):
        return []
    ids, removed, ranked = split_ids(changes.ids), split_ids(changes.removed), changes.ranked
    reputations = changes.report.reputation[ranked].tolist()
    # Removals come first: a rater who was erased may have voted again since.
    return _with_arguments(
        [
            ("HDEL", keys.raters, *removed),
            ("ZREM", keys.ranking_raters, *removed, *compress(ids, (~ranked).tolist())),
            ("HSET", keys.raters, *_pairs(ids, encode_raters(changes))),
            ("ZADD", keys.ranking_raters, *_pairs(reputations, compress(ids, ranked.tolist()))),
        ]
    )


def disputed_commands(keys: ShardKeys, gaps: Mapping[bytes, float]) -> list[Command]:
    fill = _with_arguments([("ZADD", keys.disputed, *_pairs(gaps.values(), gaps))])
    return [("DEL", keys.disputed), *fill]


def progress_command(keys: ShardKeys, progress: Progress) -> Command:
    return ("HSET", keys.state, *_pairs(progress._fields, progress))


def delay_commands(keys: ShardKeys, delays: Sequence[float]) -> list[Command]:
    counts = Counter(bisect_left(DELAY_BUCKETS, delay) for delay in delays)
    buckets = [("HINCRBY", keys.state, f"delay:{DELAY_BUCKETS[at]}", n) for at, n in counts.items()]
    return [*buckets, ("HINCRBY", keys.state, "delay_ms", round(1000 * sum(delays)))]
