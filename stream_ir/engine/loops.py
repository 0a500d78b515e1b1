"""The loops over votes. What each vote adds is stated in `model.terms`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_ir.engine.arrays import NONE
from stream_ir.engine.data import Rows
from stream_ir.engine.jit import compiled, inlined
from stream_ir.model.terms import (
    fading,
    residual_terms,
    tally_terms,
    vote_weight,
    weighted_terms,
)
from stream_ir.votes import Floats, Ints


class View(NamedTuple):
    """The votes and the current estimates, as the loops read them."""

    raters: Rows
    objects: Rows
    values: Floats
    timestamps: Ints
    rater_estimates: NDArray[Any]
    object_estimates: NDArray[Any]
    middle: float
    per_width: float
    now: int
    half_lives_per_micro: float


@inlined
def _vote(view: View, slot: int) -> tuple[Any, Any]:
    """The value in units of the scale, and what is left of its weight."""
    fade: Any = 1.0
    if view.half_lives_per_micro:
        age: Any = max(view.now - view.timestamps[slot], 0)
        fade = fading(age * view.half_lives_per_micro)
    return (view.values[slot] - view.middle) * view.per_width, fade


@inlined
def _add(sums: Floats, row: int, first: int, terms: Any, sign: float) -> None:
    for column in range(len(terms)):
        sums[row, first + column] += sign * terms[column]


@compiled
def add_to_objects(view: View, slots: Rows, sums: Floats, sign: float) -> None:
    """Add these votes to their objects' `Tally` and `WeightedSums`; with sign −1, take them out."""
    for slot in slots:
        if not np.isnan(view.values[slot]):
            value, fade = _vote(view, slot)
            rater = view.rater_estimates[view.raters[slot]]
            rated = view.object_estimates[view.objects[slot]]
            tally = tally_terms(value, fade, rater)
            weighted = weighted_terms(value, fade, rater, rated)
            _add(sums, view.objects[slot], 0, tally, sign)
            _add(sums, view.objects[slot], len(tally), weighted, sign)


@compiled
def add_to_raters(view: View, slots: Rows, sums: Floats, sign: float) -> None:
    """Add these votes to their raters' `ResidualSums`; with sign −1, take them out."""
    for slot in slots:
        if not np.isnan(view.values[slot]):
            value, fade = _vote(view, slot)
            rater = view.rater_estimates[view.raters[slot]]
            rated = view.object_estimates[view.objects[slot]]
            _add(sums, view.raters[slot], 0, residual_terms(value, fade, rater, rated), sign)


@compiled
def pick_notable(
    view: View,
    by_weight: bool,
    heads: Rows,
    following: Rows,
    rows: Rows,
    depths: Ints,
    picked: Rows,
    merits: Floats,
) -> None:
    """Find each row's heaviest votes, or those furthest from the score, best first.

    The candidates are the slots that `picked` holds from last time and the row's newest `depth`.
    `merits` is scratch space with a row for the merits and a row for last time's slots.
    """
    width = picked.shape[1]
    for index in range(len(rows)):
        row = rows[index]
        for place in range(width):
            merits[0, place], merits[1, place] = -1.0, picked[row, place]
            picked[row, place] = NONE
        newest = heads[row]
        for step in range(width + depths[index]):
            if step < width:
                slot = int(merits[1, step])
            elif newest == NONE:
                break
            else:
                slot, newest = newest, following[newest]
            if slot == NONE or np.isnan(view.values[slot]):
                continue
            value, fade = _vote(view, slot)
            rater = view.rater_estimates[view.raters[slot]]
            rated = view.object_estimates[view.objects[slot]]
            merit = (
                vote_weight(value, fade, rater, rated) if by_weight else abs(value - rated.score)
            )
            if merit > merits[0, width - 1]:
                _insert(picked, row, merits, slot, merit)


@inlined
def _insert(picked: Rows, row: int, merits: Floats, slot: int, merit: Any) -> None:
    for place in range(picked.shape[1]):
        if picked[row, place] == slot:
            return
    place = picked.shape[1] - 1
    while place > 0 and merits[0, place - 1] < merit:
        merits[0, place], picked[row, place] = merits[0, place - 1], picked[row, place - 1]
        place -= 1
    merits[0, place], picked[row, place] = merit, slot
