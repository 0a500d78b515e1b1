"""The batch solver: sweeps over all votes, from equal weights, until nothing moves."""

import warnings
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from stream_ir.errors import InputError
from stream_ir.model import equations, report, terms
from stream_ir.model.ballot import Ballot, count
from stream_ir.model.convergence import Convergence, movement
from stream_ir.model.presets import Model
from stream_ir.model.quantities import Objects, Pooled
from stream_ir.model.report import ObjectReport, RaterReport
from stream_ir.model.solution import Solution, SolvedObject, SolvedRater
from stream_ir.votes import NO_TIMESTAMP, Floats, Ints, Scale, Votes

TOLERANCE = 1e-5
MAX_SWEEPS = 5000

Columns = TypeVar("Columns", bound=tuple[Floats, ...])


class Fit(NamedTuple):
    """Estimates in the order of the ballot's ids."""

    objects: ObjectReport
    raters: RaterReport
    sweeps: int
    converged: bool
    collapsed: float


def fit(votes: Votes, model: Model, scale: Scale | None = None) -> Solution:
    """Solve valid votes. Without a scale, it is the range of the votes that count."""
    ballot = count(votes)
    if not ballot.object_ids:
        return Solution({}, {}, sweeps=0, converged=True)
    result = refine(ballot, model, scale)
    if result.collapsed:
        warnings.warn(report.COLLAPSE_WARNING.format(count=result.collapsed), stacklevel=3)
    elif not result.converged:
        warnings.warn(f"the scores still moved after {MAX_SWEEPS:,} sweeps", stacklevel=3)
    return Solution(
        {row[0]: SolvedObject(*row) for row in _best_first(ballot.object_ids, result.objects)},
        {row[0]: SolvedRater(*row) for row in _best_first(ballot.rater_ids, result.raters)},
        result.sweeps,
        result.converged,
    )


def refine(
    ballot: Ballot, model: Model, scale: Scale | None = None, max_sweeps: int = MAX_SWEEPS
) -> Fit:
    """The sweeps themselves, for a ballot with at least one vote."""
    scale = scale or range_of(ballot.values)
    values = report.to_units(ballot.values, scale)
    fade = _fade(ballot.timestamps, model)
    pooled = Pooled()
    raters = equations.newcomers(len(ballot.rater_ids), pooled)
    objects = Objects(*np.zeros((len(Objects._fields), len(ballot.object_ids))))
    rated = _per_vote(objects, ballot.objects)
    convergence = Convergence()
    sweeps = 0
    while convergence.distance > TOLERANCE and sweeps < max_sweeps:
        sweeps += 1
        old_objects, old_raters = objects, raters
        rater = _per_vote(raters, ballot.raters)
        if sweeps <= 2:  # trust depends on counts alone, so the first sweep fixes it
            tally = _summed(terms.tally_terms(values, fade, rater), ballot.objects)
        weighted = _summed(terms.weighted_terms(values, fade, rater, rated), ballot.objects)
        objects = equations.refine_objects(tally, weighted, pooled, model)

        rated = _per_vote(objects, ballot.objects)
        sums = _summed(terms.residual_terms(values, fade, rater, rated), ballot.raters)
        totals = equations.total_raters(sums, sums, raters, pooled, model)
        pooled = equations.pool(equations.total_objects(tally, objects, pooled), totals, model)
        raters = equations.refine_raters(sums, raters, pooled, model)
        convergence.record(movement((old_objects, objects), (old_raters, raters)))
    return Fit(
        report.report_objects(tally, objects, scale),
        report.report_raters(sums, raters, pooled, scale),
        sweeps,
        convergence.distance <= TOLERANCE,
        totals.collapsed,
    )


def _per_vote(columns: Columns, owners: Ints) -> Columns:
    return type(columns)(*(column.take(owners) for column in columns))


def _summed(columns: Columns, owners: Ints) -> Columns:
    return type(columns)(*(np.bincount(owners, column) for column in columns))


def range_of(values: Floats) -> Scale:
    low, high = float(values.min()), float(values.max())
    margin = 0.0 if low < high else max(abs(low), 1.0)
    return Scale(low - margin, high + margin)


def _fade(timestamps: Ints, model: Model) -> Floats:
    if not model.half_life:
        return np.ones(len(timestamps))
    if (timestamps == NO_TIMESTAMP).any():
        raise InputError("--half-life needs a timestamp on every vote, and some have none")
    return terms.fading((timestamps.max() - timestamps) / (model.half_life * 1e6))


def _best_first(ids: list[str], estimates: ObjectReport | RaterReport) -> list[tuple]:  # type: ignore[type-arg]
    columns = estimates._replace(votes=estimates.votes.astype(np.int64))
    rows = sorted(zip(ids, *(column.tolist() for column in columns), strict=True))
    return sorted(rows, key=itemgetter(1), reverse=True)
