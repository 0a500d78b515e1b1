"""Snapshots: all of a shard's votes up to a place in its log, in compressed pages."""

import json
import secrets
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from stream_ir.engine.data import Page, Snapshot, WarmStart
from stream_ir.model.quantities import Pooled, Raters
from stream_ir.store.board import Board
from stream_ir.store.columns import compress, decode_rows, decompress, encode_rows
from stream_ir.store.commands import Command
from stream_ir.store.connection import Connection
from stream_ir.store.log import LogGapError, Place

_VOTE = np.dtype([("rater", "<i4"), ("object", "<i4"), ("value", "<f8"), ("timestamp", "<i8")])


def _fitted_with(board: Board) -> dict[str, Any]:
    """A warm start is of use only to the same model on the same scale."""
    scale = [board.scale.low, board.scale.high]
    return {
        "model": asdict(board.model),
        "scale": scale,
        "fields": [*Raters._fields, *Pooled._fields],
    }


def snapshot_writes(
    board: Board, shard: int, snapshot: Snapshot, place: Place
) -> Iterator[list[Command]]:
    """A snapshot as a series of small writes. Only the last replaces the old one, and trims."""
    keys = board.shard_keys[shard]
    yield [
        ("UNLINK", keys.staging),
        ("HSET", keys.staging, "rater_ids", compress(snapshot.rater_ids)),
    ]
    yield [("HSET", keys.staging, "object_ids", compress(snapshot.object_ids))]
    header: dict[str, Any] = {"id": secrets.token_hex(8), **place._asdict(), "size": snapshot.size}
    if warm := snapshot.warm:
        header |= {"fitted_with": _fitted_with(board), "pooled": warm.pooled}
        for name, column in zip(Raters._fields, warm.raters.T, strict=True):
            yield [("HSET", keys.staging, f"warm:{name}", encode_rows(column.astype("<f8")))]
    pages = 0
    for page in snapshot.pages:
        rows = np.rec.fromarrays(list(page), dtype=_VOTE)
        yield [("HSET", keys.staging, f"page:{pages}", encode_rows(rows))]
        pages += 1
    milliseconds, sequence = place.entry.split("-")
    yield [
        ("HSET", keys.staging, "header", json.dumps(header | {"pages": pages})),
        ("UNLINK", keys.snapshot),
        ("RENAME", keys.staging, keys.snapshot),
        ("XTRIM", keys.log, "MINID", f"{milliseconds}-{int(sequence) + 1}"),
        ("HSET", keys.state, "trimmed", place.position),
    ]


def read_snapshot(connection: Connection, board: Board, shard: int) -> tuple[Snapshot, Place]:
    """The pages are fetched lazily. Raises `LogGapError` if the snapshot is replaced meanwhile."""
    key = board.shard_keys[shard].snapshot
    stored = connection.call("HGET", key, "header")
    if stored is None:
        return Snapshot(b"", b"", 0, [], None), Place()
    header = json.loads(stored)

    def part(name: str) -> bytes:
        current, data = connection.call("HMGET", key, "header", name)
        if current != stored:
            raise LogGapError("the snapshot was replaced while it was read")
        return bytes(data)

    def pages() -> Iterator[Page]:
        for number in range(header["pages"]):
            rows = decode_rows(part(f"page:{number}"), _VOTE)
            yield Page(*(np.ascontiguousarray(rows[name]) for name in _VOTE.names or ()))

    warm = None
    if header.get("fitted_with") == _fitted_with(board):
        columns = [decode_rows(part(f"warm:{name}"), np.dtype("<f8")) for name in Raters._fields]
        warm = WarmStart(np.column_stack(columns), Pooled(*header["pooled"]))
    ids = decompress(part("rater_ids")), decompress(part("object_ids"))
    return Snapshot(*ids, header["size"], pages(), warm), Place(header["position"], header["entry"])
