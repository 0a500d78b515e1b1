"""A full sweep, in slices between which votes may be applied and scores published."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from stream_ir.engine.arrays import row_range
from stream_ir.engine.peers import add_totals
from stream_ir.engine.side import VOTES_AT_ONCE
from stream_ir.engine.state import State
from stream_ir.model import equations
from stream_ir.model.convergence import movement
from stream_ir.model.quantities import ObjectTotals, RaterTotals
from stream_ir.votes import NO_TIMESTAMP

_NO_ROWS = row_range(0, 0)


class Swept(NamedTuple):
    """The shard's own totals, its newest timestamp, and the largest change of the sweep."""

    objects: ObjectTotals = ObjectTotals()
    raters: RaterTotals = RaterTotals()
    latest: int = NO_TIMESTAMP
    movement: float = 0.0


def sweep(state: State) -> Generator[None, None, Swept]:
    """The steps of the batch solver's loop, in the same order."""
    latest = NO_TIMESTAMP
    if state.model.half_life:
        latest = yield from _latest_timestamp(state)
        state.now = max(latest, state.peers.latest)
    no_objects, no_raters = state.object_estimates(_NO_ROWS), state.rater_estimates(_NO_ROWS)
    objects, raters, moved = ObjectTotals(), RaterTotals(), 0.0

    yield from state.objects.count_afresh(state.ledger, state.view)
    for rows in state.objects.live_rows():
        tally, before, after = state.refine_objects(rows)
        objects = add_totals(objects, equations.total_objects(tally, after, state.pooled))
        moved = max(moved, movement((before, after), (no_raters, no_raters)))
        yield

    yield from state.raters.count_afresh(state.ledger, state.view)
    for rows in state.raters.live_rows():
        sums, own = state.rater_sums(rows)
        estimates = state.rater_estimates(rows)
        totals = equations.total_raters(sums, own, estimates, state.pooled, state.model)
        raters = add_totals(raters, totals)
        yield

    state.pooled = equations.pool(
        add_totals(objects, state.peers.objects),
        add_totals(raters, state.peers.raters),
        state.model,
    )
    for rows in state.raters.live_rows():
        moved = max(moved, movement((no_objects, no_objects), state.refine_raters(rows)))
        yield
    return Swept(objects, raters, latest, moved)


def _latest_timestamp(state: State) -> Generator[None, None, int]:
    latest, ledger = NO_TIMESTAMP, state.ledger
    for start in range(0, ledger.size, 8 * VOTES_AT_ONCE):
        slots = slice(start, min(start + 8 * VOTES_AT_ONCE, ledger.size))
        live = ~np.isnan(ledger.values[slots])
        latest = int(ledger.timestamps[slots].max(initial=latest, where=live))
        yield
    return latest
