"""From sums to estimates: the steps of one sweep of Iterative Refinement.

A sweep sums each object's votes by weight (`terms`), then takes `refine_objects`; it sums each
rater's residuals, pools the totals (`pool`), then takes `refine_raters`. The batch solver and
the live engine both call these, on all objects or raters that have votes or on a few.
"""

import numpy as np

from stream_ir.model.presets import Model
from stream_ir.model.quantities import (
    Objects,
    ObjectTotals,
    Pooled,
    Raters,
    RaterTotals,
    ResidualSums,
    Tally,
    WeightedSums,
)
from stream_ir.votes import Floats

NEWCOMER_VOTES = 5.0  # a rater with this many votes has half of a veteran's trust
LEEWAY = 4.0  # in variances: how far a vote or an object may stray before a guard acts
PRIOR_VOTES = 4.0  # how many typical votes each rater's variance starts with
LEAST_VARIANCE = 0.5  # of the pooled noise: no one outweighs two typical raters

# The pooled variances start with this many observations at a share of the variance of all votes.
# Without them, one that is truly zero is approached so slowly that a small board never settles.
_POOLED_PRIOR = 2.0
_FLOOR = 1e-8  # of the variance of all votes
_COLLAPSED = 1e-4  # of the pooled noise
_MOST_LOG_WEIGHT = 150.0  # keeps w² finite at any β
_UNGUARDED = 1e6  # a leeway that no vote on a scale of width 1 can exceed


def newcomers(count: int, pooled: Pooled) -> Raters:
    """Raters of whom nothing is known yet: all weigh the same."""
    ones = np.ones(count)
    return Raters(0 * ones, pooled.noise * ones, ones, ones / pooled.noise, _UNGUARDED * ones)


def refine_objects(tally: Tally, sums: WeightedSums, pooled: Pooled, model: Model) -> Objects:
    """q = (Σ w (x − b) + g μ/τ²) / W, where W = Σ w + g/τ²"""
    pilot = tally.trusted_values / tally.trust
    none = np.zeros_like(pilot)
    prior = _conformity(pilot, tally.trust, pooled) / pooled.spread if model.guards else none
    weight = sums.weight + prior
    score = (sums.values + prior * pooled.mean) / weight
    if model.rater_priors:
        return Objects(pilot, score, weight, prior, 1 / weight, 1 / weight, none)
    error = sums.variances / weight**2
    if model.bias_correction:
        return Objects(pilot, score, weight, prior, error, -error, 2 / weight)
    return Objects(pilot, score, weight, prior, error if model.beta else 1 / weight, none, none)


def _conformity(pilot: Floats, trust: Floats, pooled: Pooled) -> Floats:
    """g = min(1, 4 (τ² + s²/T) / (p − μ)²): the prior lets go of a clear outlier."""
    leeway = LEEWAY * (pooled.spread + pooled.noise / trust)
    return leeway / np.maximum(leeway, (pilot - pooled.mean) ** 2)


def refine_raters(sums: ResidualSums, before: Raters, pooled: Pooled, model: Model) -> Raters:
    """b = Σ (x − q) / (V P), less its mean; V = (4 s² + S) / (4 + n), or S / n in the paper."""
    gain, offset_error = _offset_gain(sums, before, pooled, model)
    offset = gain * sums.residuals - pooled.offset
    scatter = _scatter(sums, offset, offset_error)
    if model.rater_priors:
        variance = (PRIOR_VOTES * pooled.noise + scatter) / (PRIOR_VOTES + sums.evidence)
    else:
        variance = scatter / sums.evidence
    least = LEAST_VARIANCE * pooled.noise if model.guards else pooled.floor
    variance = np.maximum(variance, least)
    leeway = LEEWAY * variance if model.guards else np.full_like(variance, _UNGUARDED)
    trust = earned_trust(sums, model) / pooled.trust
    return Raters(offset, variance, trust, _precision(variance, pooled, model), leeway)


def earned_trust(sums: ResidualSums, model: Model) -> Floats:
    """t = n / (n + 5). It is then scaled to average 1, or a shop of one-vote raters has no τ²."""
    if model.guards:
        return sums.evidence / (sums.evidence + NEWCOMER_VOTES)
    return np.ones_like(sums.evidence)


def _precision(variance: Floats, pooled: Pooled, model: Model) -> Floats:
    """V^−β, up to a common factor."""
    if model.beta == 1:
        return 1 / variance
    exponent = -model.beta * np.log(variance / pooled.noise)
    return np.exp(np.clip(exponent, -_MOST_LOG_WEIGHT, _MOST_LOG_WEIGHT)) / pooled.noise


def _offset_gain(
    sums: ResidualSums, raters: Raters, pooled: Pooled, model: Model
) -> tuple[Floats, Floats]:
    """1/(V P), which turns Σ (x − q) into the offset, and 1/P, where P = n/V + 1/σ_b²."""
    if model.rater_priors:
        error = 1 / (sums.evidence / raters.variance + 1 / pooled.offset_spread)
        return error / raters.variance, error
    none = np.zeros_like(sums.evidence)
    return (1 / sums.evidence if model.offsets else none), none


def _scatter(sums: ResidualSums, offset: Floats, offset_error: Floats) -> Floats:
    """S = Σ [(x − q − b)² − Bias(V) + 1/P]"""
    squares = sums.squares - 2 * offset * sums.residuals + sums.evidence * offset**2
    return np.maximum(squares + sums.correction + sums.evidence * offset_error, 0)


def total_objects(tally: Tally, objects: Objects, pooled: Pooled) -> ObjectTotals:
    conformity = _conformity(objects.pilot, tally.trust, pooled)
    spread = conformity * ((objects.score - pooled.mean) ** 2 + np.minimum(objects.error, 1))
    parts = (tally.votes, tally.values, tally.squares, objects.score, spread)
    return ObjectTotals(len(spread), *(float(part.sum()) for part in parts))


def total_raters(
    sums: ResidualSums, own: ResidualSums, raters: Raters, pooled: Pooled, model: Model
) -> RaterTotals:
    """`sums` are over all of a rater's votes, and `own` over those in this shard."""
    share = own.votes / sums.votes
    gain, offset_error = _offset_gain(sums, raters, pooled, model)
    offset = gain * sums.residuals - pooled.offset
    parts = (
        share,
        own.evidence,
        own.evidence * earned_trust(sums, model),
        own.evidence * raters.trust * raters.precision,
        share * _scatter(sums, offset, offset_error),
        # From the shard's own residuals, so that it is never older than the sums that it centres.
        gain * own.residuals,
        share * (offset**2 + offset_error),
        share * (raters.variance < _COLLAPSED * pooled.noise) * (model.beta > 0),
    )
    return RaterTotals(*(float(part.sum()) for part in parts))


def pool(objects: ObjectTotals, raters: RaterTotals, model: Model) -> Pooled:
    """μ = mean q;  τ² = mean g ((q − μ)² + 1/W);  s² = Σ S / Σ n;  σ_b² = mean (b² + 1/P)"""
    if not (objects.objects and raters.raters):
        return Pooled()
    variance = objects.squares / objects.votes - (objects.values / objects.votes) ** 2
    variance = max(variance, 1e-10)
    floor = _FLOOR * variance

    def average(total: float, count: float, share: float) -> float:
        prior = _POOLED_PRIOR if model.rater_priors else 0.0
        return max((total + prior * share * variance) / (count + prior), floor)

    return Pooled(
        mean=objects.scores / objects.objects,
        spread=average(objects.spread, objects.objects, 0.5),
        noise=average(raters.scatter, raters.evidence, 0.5),
        offset_spread=average(raters.offset_spread, raters.raters, 0.1),
        offset=raters.offsets / raters.raters,
        trust=raters.trust / raters.evidence,
        weight=raters.weight / raters.evidence,
        floor=floor,
    )
