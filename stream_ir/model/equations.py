"""From sums to estimates: the steps of one sweep of Iterative Refinement.

A sweep sums each object's votes by weight (`terms`), then takes `refine_objects`; it sums each
rater's residuals, pools the totals (`pool`), then takes `refine_raters`. The batch solver and
the live engine both call these, on all objects or raters that have votes or on a few.

Every variance is a sum of squares over its degrees of freedom. Adding back the error of each
estimate instead, as EM does, takes several times the sweeps on sparse votes.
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

NEWCOMER_VOTES = 4.0  # a rater with this many votes has half of a veteran's trust
PRIOR_VOTES = 6.0  # how many typical votes each rater's variance starts with
VOTE_LEEWAY = 6.0  # in variances: how far a vote may stray and still be in character
OBJECT_LEEWAY = 4.0  # in variances: how far an object may stray before the prior lets go
LEAST_VARIANCE = 0.5  # of the pooled noise: no one outweighs two typical raters

# The pooled variances start with this many observations at a share of the variance of all votes.
# With fewer, a small board can explain one odd rater by noise or by offset, and has two solutions.
_POOLED_PRIOR = 10.0
_TRACE = 1e-9  # of a vote: in the place of a prior, it keeps 0/0 away
_FLOOR = 1e-8  # of the variance of all votes
_COLLAPSED = 1e-4  # of the pooled noise
_MOST_LOG_WEIGHT = 150.0  # keeps w² finite at any β
_UNGUARDED = 1e6  # a leeway that no vote on a scale of width 1 can exceed


def newcomers(count: int, pooled: Pooled) -> Raters:
    """Raters of whom nothing is known yet: all weigh the same."""
    ones = np.ones(count)
    noise = pooled.noise * ones
    return Raters(0 * ones, noise, ones, 1 / noise, _UNGUARDED * ones, noise)


def refine_objects(tally: Tally, sums: WeightedSums, pooled: Pooled, model: Model) -> Objects:
    """q = (Σ w (x − b) + g μ/τ²) / W, where W = Σ w + g/τ²"""
    pilot = tally.trusted_values / tally.trust
    none = np.zeros_like(pilot)
    prior = _conformity(pilot, tally.trust, pooled) / pooled.spread if model.guards else none
    weight = sums.weight + prior
    score = (sums.values + prior * pooled.mean) / weight
    error = (sums.variances + prior) / weight**2 + pooled.level_error
    if model.name != "paper":
        return Objects(pilot, score, weight, prior, error, none, 1 / weight)
    if model.bias_correction:
        return Objects(pilot, score, weight, prior, error, error, 2 / weight)
    return Objects(pilot, score, weight, prior, error, none, none)


def _conformity(pilot: Floats, trust: Floats, pooled: Pooled) -> Floats:
    """g = min(1, 4 (τ² + s²/T) / (p − μ)²): a weaker prior for an object far from μ."""
    leeway = OBJECT_LEEWAY * (pooled.spread + pooled.noise / trust)
    return leeway / np.maximum(leeway, (pilot - pooled.mean) ** 2)


def refine_raters(sums: ResidualSums, before: Raters, pooled: Pooled, model: Model) -> Raters:
    """b = Σ (x − q) / (n + s²/σ_b²), or the mean residual in the paper; then centred."""
    offset = _offset_gain(sums, pooled, model) * sums.residuals - pooled.offset
    freedom, certainty = _freedom(sums, pooled, model)
    variance = _variance(sums, offset, freedom, pooled, model)
    return Raters(
        offset=offset,
        variance=variance,
        trust=earned_trust(sums, model) / pooled.trust,
        precision=_precision(variance, pooled, model),
        leeway=VOTE_LEEWAY * variance if model.guards else np.full_like(variance, _UNGUARDED),
        error=_vote_error(variance, certainty, pooled, model),
    )


def _variance(
    sums: ResidualSums, offset: Floats, freedom: Floats, pooled: Pooled, model: Model
) -> Floats:
    """V = (6 s² + S) / (6 + d), or S / d in the paper, where d = n without the bias correction."""
    prior = PRIOR_VOTES if model.rater_priors else _TRACE * sums.evidence
    variance = (prior * pooled.noise + _scatter(sums, offset)) / (prior + freedom)
    if model.guards:
        return np.maximum(variance, LEAST_VARIANCE * pooled.noise)
    if model.rater_priors:
        # Two newcomers who disagree could each be made the noisy one: two solutions again.
        return np.minimum(variance, (1 + freedom) * pooled.noise)
    return np.maximum(variance, pooled.floor)


def earned_trust(sums: ResidualSums, model: Model) -> Floats:
    """t = n / (n + 4). It is then scaled to average 1, or a shop of one-vote raters has no τ²."""
    if model.guards:
        return sums.evidence / (sums.evidence + NEWCOMER_VOTES)
    return np.ones_like(sums.evidence)


def _precision(variance: Floats, pooled: Pooled, model: Model) -> Floats:
    """V^−β, up to a common factor."""
    if model.beta == 1:
        return 1 / variance
    exponent = -model.beta * np.log(variance / pooled.noise)
    return np.exp(np.clip(exponent, -_MOST_LOG_WEIGHT, _MOST_LOG_WEIGHT)) / pooled.noise


def _vote_error(variance: Floats, certainty: Floats, pooled: Pooled, model: Model) -> Floats:
    """The variance of x − b about the true quality: V, and what is still unknown of b."""
    if model.rater_priors:
        return variance + (1 - certainty) * pooled.offset_spread
    return variance if model.name == "paper" else np.full_like(variance, pooled.noise)


def _offset_gain(sums: ResidualSums, pooled: Pooled, model: Model) -> Floats:
    """What turns Σ (x − q) into the offset."""
    if model.rater_priors:
        return 1 / (sums.evidence + pooled.noise / pooled.offset_spread)
    return model.offsets / sums.evidence


def _scatter(sums: ResidualSums, offset: Floats) -> Floats:
    """S = Σ (x − q − b)²"""
    return np.maximum(sums.squares - 2 * offset * sums.residuals + sums.evidence * offset**2, 0)


def _freedom(sums: ResidualSums, pooled: Pooled, model: Model) -> tuple[Floats, Floats]:
    """d = m − k and k = m / (m + s²/σ_b²), where m = n − Σ h.

    Of a rater's n votes, the scores use up Σ h and the offset uses up k.
    """
    free = np.maximum(sums.evidence - sums.leverage, 0)
    if not model.rater_priors:
        return free, np.zeros_like(free)
    certainty = free / (free + pooled.noise / pooled.offset_spread)
    return np.maximum(free - certainty, 0), certainty


def _say(sums: ResidualSums, raters: Raters, model: Model) -> Floats:
    """c, a rater's part in the mean offset, which sets the level of all scores.

    c = n t / √(V (V + b²)) with the guards, n in `panel`, and 1 in the paper. With equal parts a
    flood of harsh accounts lowers every score, and without b a few who vote at one end do.
    """
    if model.guards:
        variance = np.sqrt(raters.variance * (raters.variance + raters.offset**2))
        return sums.evidence * earned_trust(sums, model) / variance
    return sums.evidence if model.rater_priors else np.ones_like(sums.evidence)


def total_objects(tally: Tally, objects: Objects, pooled: Pooled) -> ObjectTotals:
    conformity = _conformity(objects.pilot, tally.trust, pooled)
    freedom = conformity * (1 - objects.prior / objects.weight)
    deviation = objects.score - pooled.mean
    parts = (
        tally.votes,
        tally.values,
        tally.squares,
        freedom,
        freedom * pooled.mean + conformity * deviation,
        conformity * deviation**2,
    )
    return ObjectTotals(len(freedom), *(float(part.sum()) for part in parts))


def total_raters(
    sums: ResidualSums, own: ResidualSums, raters: Raters, pooled: Pooled, model: Model
) -> RaterTotals:
    """`sums` are over all of a rater's votes, and `own` over those in this shard."""
    share = own.votes / sums.votes
    gain = _offset_gain(sums, pooled, model)
    offset = gain * sums.residuals - pooled.offset
    freedom, certainty = _freedom(sums, pooled, model)
    say = _say(sums, raters, model)
    parts = (
        share,
        own.evidence,
        own.evidence * earned_trust(sums, model),
        own.evidence * raters.trust * raters.precision,
        share * _scatter(sums, offset),
        share * freedom,
        share * say,
        share * say**2,
        # From the shard's own residuals, so that it is never older than the sums that it centres.
        say * gain * own.residuals,
        share * offset**2,
        share * certainty,
        share * (raters.variance < _COLLAPSED * pooled.noise) * (model.beta > 0),
    )
    return RaterTotals(*(float(part.sum()) for part in parts))


def pool(objects: ObjectTotals, raters: RaterTotals, model: Model) -> Pooled:
    """Σ g (q − μ) = 0;  τ² = Σ g (q − μ)² / Σ g r;  s² = Σ S / Σ d;  σ_b² = Σ b² / Σ k

    r = 1 − g/(τ² W) is the part of a score that comes from votes.
    """
    if not (objects.freedom and raters.raters):
        return Pooled()
    variance = objects.squares / objects.votes - (objects.values / objects.votes) ** 2
    variance = max(variance, 1e-10)
    prior = _POOLED_PRIOR if model.rater_priors else 1.0

    def estimate(squares: float, freedom: float, share: float) -> float:
        return (squares + prior * share * variance) / (freedom + prior)

    # Unbounded, offsets left over from a warm start could justify their own spread.
    offset_spread = min(estimate(raters.offset_squares, raters.certainty, 0.1), variance)
    return Pooled(
        mean=objects.scores / objects.freedom,
        spread=estimate(objects.spread, objects.freedom, 0.5),
        noise=estimate(raters.scatter, raters.freedom, 0.5),
        offset_spread=offset_spread,
        offset=raters.offsets / raters.say,
        level_error=model.rater_priors * offset_spread * raters.say_squares / raters.say**2,
        trust=raters.trust / raters.evidence,
        weight=raters.weight / raters.evidence,
        floor=_FLOOR * variance,
    )
