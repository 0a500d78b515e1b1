"""What goes into the engine and what comes out. Importing this does not load Numba."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from stream_ir.model.quantities import ObjectTotals, Pooled, RaterTotals
from stream_ir.model.report import ObjectReport, RaterReport
from stream_ir.votes import Bools, Floats, Ints, Votes

Rows = NDArray[np.int32]

# Neither byte occurs in UTF-8.
END_OF_ID = 0xFF
ERASED = 0xFE

# How many votes are published with each object and with each rater.
HEAVIEST_VOTES = 10
FURTHEST_VOTES = 5


def pack_ids(ids: Sequence[str]) -> bytes:
    """Each id in UTF-8, followed by `END_OF_ID`."""
    return "\udcff".join([*ids, ""]).encode("utf-8", "surrogateescape")


def split_ids(packed: bytes) -> list[bytes]:
    return packed.split(bytes([END_OF_ID]))[:-1]


def unpack_ids(packed: bytes) -> list[str]:
    return packed.decode("utf-8", "surrogateescape").split("\udcff")[:-1]


class Block(NamedTuple):
    """Votes with their ids packed."""

    raters: bytes
    objects: bytes
    values: Floats
    timestamps: Ints

    @classmethod
    def of(cls, votes: Votes) -> Self:
        return cls(pack_ids(votes.raters), pack_ids(votes.objects), votes.values, votes.timestamps)

    @classmethod
    def join(cls, blocks: Sequence["Block"]) -> Self:
        raters, objects, values, timestamps = zip(*blocks, strict=True)
        return cls(
            b"".join(raters), b"".join(objects), np.concatenate(values), np.concatenate(timestamps)
        )

    def votes(self) -> Votes:
        return Votes(
            unpack_ids(self.raters), unpack_ids(self.objects), self.values, self.timestamps
        )


class Page(NamedTuple):
    """Votes and retraction markers, with raters and objects by number."""

    raters: Rows
    objects: Rows
    values: Floats
    timestamps: Ints

    @classmethod
    def join(cls, pages: Sequence["Page"]) -> Self:
        return cls(*map(np.concatenate, zip(*pages, strict=True)))

    def take(self, rows: slice | Ints) -> "Page":
        return Page(self.raters[rows], self.objects[rows], self.values[rows], self.timestamps[rows])


class WarmStart(NamedTuple):
    """Where refinement stood. Any start leads to the same scores, so this is only a shortcut."""

    raters: Floats
    pooled: Pooled


class Snapshot(NamedTuple):
    """All of a shard's votes. Numbers are positions in the packed ids."""

    rater_ids: bytes
    object_ids: bytes
    size: int
    """At least the number of rows in all pages."""
    pages: Iterable[Page]
    warm: WarmStart | None


class Partials(NamedTuple):
    """One shard's part of the sums that span shards: absolute values, never increments."""

    rater_ids: bytes
    sums: Floats
    objects: ObjectTotals
    raters: RaterTotals
    latest: int
    """The newest timestamp, from which votes fade."""


class Evidence(NamedTuple):
    """A few votes for each changed object or rater, all in one run."""

    counts: Ints
    ids: bytes
    """The packed id of each vote's other party."""
    id_ends: Ints
    """Where the ids of each object's or rater's votes end."""
    columns: dict[str, Floats]


class ObjectChanges(NamedTuple):
    ids: bytes
    removed: bytes
    report: ObjectReport
    sums: dict[str, Floats]
    heaviest: Evidence


class RaterChanges(NamedTuple):
    ids: bytes
    removed: bytes
    report: RaterReport
    sums: dict[str, Floats]
    furthest: Evidence
    ranked: Bools
    """Whether this is the lowest shard with a vote of the rater, and so the one to rank them."""
