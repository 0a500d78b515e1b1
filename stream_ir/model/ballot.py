"""The votes that count: the last of each rater on each object, with ids turned to numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_ir.votes import Bools, Floats, Ints, Votes


class Ballot(NamedTuple):
    """Live votes. `raters` and `objects` index the ids, and every id has a vote."""

    rater_ids: list[str]
    object_ids: list[str]
    raters: Ints
    objects: Ints
    values: Floats
    timestamps: Ints

    def only(self, rows: Ints | Bools) -> "Ballot":
        """These rows, without the ids that they leave with no vote."""
        rater_ids, raters = _drop_unused(self.rater_ids, self.raters[rows])
        object_ids, objects = _drop_unused(self.object_ids, self.objects[rows])
        return Ballot(
            rater_ids, object_ids, raters, objects, self.values[rows], self.timestamps[rows]
        )


def last_writes(raters: Ints, objects: Ints, timestamps: Ints) -> Ints:
    """The row that wins each pair: the later timestamp, then the later arrival."""
    pairs = raters << 32 | objects
    order = np.lexsort((timestamps, pairs))
    last = np.ones(len(order), dtype=bool)
    last[:-1] = np.diff(pairs[order]) != 0
    return np.sort(order[last])


def count(votes: Votes) -> Ballot:
    rater_ids, raters = _number(votes.raters)
    object_ids, objects = _number(votes.objects)
    rows = last_writes(raters, objects, votes.timestamps)
    everything = Ballot(rater_ids, object_ids, raters, objects, votes.values, votes.timestamps)
    return everything.only(rows[~np.isnan(votes.values[rows])])


def _number(ids: Sequence[str]) -> tuple[list[str], Ints]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(ids))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, ids), np.int64, len(ids))


def _drop_unused(ids: list[str], numbers: Ints) -> tuple[list[str], Ints]:
    used = np.bincount(numbers, minlength=len(ids)) > 0
    return [ids[number] for number in np.flatnonzero(used)], (np.cumsum(used) - 1)[numbers]
