"""The predictions of the paper, for N raters who each vote on all of M objects.

Laureti, Moret, Zhang and Yu, "Information filtering via Iterative Refinement" (2006). Equations
are numbered as there. `noise` is each rater's true standard deviation σ_i, `objects` is M, and
⟨ ⟩ is the mean over raters. `m2` is the paper's m²: the variance of a squared error, over σ⁴.
"""

import numpy as np

from stream_ir.votes import Floats

__all__ = [
    "camouflaged_weights",
    "cheater_gain",
    "leading_bias",
    "optimal_weights",
    "relative_offsets",
    "score_error",
    "small_cheater_gain",
    "variance_bias",
    "variance_error",
    "variance_spread",
    "weighted_error",
    "weights",
]

GAUSSIAN_M2 = 2.0
PRINTED_M2 = 3.0
"""The paper's m² for Gaussian votes. It is their fourth moment, and the variance is one less."""


def weights(noise: Floats, beta: float) -> Floats:
    """f_i ∝ σ_i^−2β: the weights of equation 5, if the variances were known."""
    unscaled = noise ** (-2 * beta)
    return unscaled / float(unscaled.sum())


def optimal_weights(noise: Floats, offsets: Floats | None = None) -> Floats:
    """The weights with the least score error: A⁻¹ 1, where A_ij = σ_i² δ_ij + Δ_i Δ_j.

    Without offsets Δ they are those of β = 1. With them, some may be negative.
    """
    if offsets is None:
        return weights(noise, 1)
    # A is diagonal plus rank one, so the Sherman–Morrison formula inverts it.
    precision = noise**-2.0
    lean = float(precision @ offsets) / (1 + float(precision @ offsets**2))
    unscaled = precision * (1 - lean * offsets)
    return unscaled / float(unscaled.sum())


def camouflaged_weights(noise: Floats, offsets: Floats, beta: float) -> Floats:
    """Where refinement ends if it ignores offsets: f_i ∝ (σ_i² + δ_i²)^−β, with Σ f_i δ_i = 0."""
    shares = weights(noise, 0)
    for _ in range(1000):
        before = shares
        shares = weights(np.hypot(noise, relative_offsets(offsets, shares)), beta)
        if np.abs(shares - before).max() < 1e-12:
            break
    return shares


def relative_offsets(offsets: Floats, shares: Floats) -> Floats:
    """δ_i = Δ_i − Σ f_j Δ_j: all that votes can tell of the offsets."""
    return offsets - float(shares @ offsets)


def weighted_error(shares: Floats, noise: Floats, offsets: Floats | None = None) -> float:
    """⟨(q − Q)²⟩ = Σ f² σ² + (Σ f Δ)², for weights that do not depend on the votes (equation 7)."""
    shift = 0.0 if offsets is None else float(shares @ offsets)
    return float(shares**2 @ noise**2) + shift**2


def score_error(noise: Floats, objects: float, beta: float, m2: float = GAUSSIAN_M2) -> float:
    """⟨(q − Q)²⟩ ≃ [⟨σ^(2−4β)⟩ + β C₁/N + β C₂/M] / (N ⟨σ^−2β⟩²) (equation 11)."""
    raters = len(noise)
    weight, error = _moment(noise, -2 * beta), _moment(noise, 2 - 4 * beta)
    c1 = (
        4 * _moment(noise, 2 - 6 * beta) / weight
        + 2 * error**2 * _moment(noise, -2 * beta - 2) / weight**3
        - 6 * _moment(noise, -4 * beta) * error / weight**2
    )
    c2 = (4 + (2 * beta - 1) * m2 - (beta + 1) * m2) * error
    return (error + beta * c1 / raters + beta * c2 / objects) / (raters * weight**2)


def leading_bias(noise: Floats, beta: float) -> Floats:
    """Bias(V_i) ≃ Σ f_j² σ_j² − 2 f_i σ_i², to order 1/N. `--bias-correction` removes this."""
    shares = weights(noise, beta)
    return weighted_error(shares, noise) - 2 * shares * noise**2


def variance_bias(noise: Floats, objects: float, beta: float, m2: float = GAUSSIAN_M2) -> Floats:
    """Bias(V_i) ≃ ⟨(q − Q)²⟩ − 2 f_i σ_i² [1 + β D₁/N + β D₂/M] (equation 12).

    D₂ is as printed, although its last term depends on the unit of the votes.
    """
    weight, error = _moment(noise, -2 * beta), _moment(noise, 2 - 4 * beta)
    relative = noise ** (-2 * beta) / weight
    d1 = (
        2 * relative
        - error / (noise * weight) ** 2
        - 2 * _moment(noise, -4 * beta) / weight**2
        + error * _moment(noise, -2 * beta - 2) / weight**3
    )
    d2 = (beta - 1) * m2 / 2 - (beta + 1) * m2 + 2 * _moment(noise, -2 * beta - 4) * relative
    bracket = 1 + beta * d1 / len(noise) + beta * d2 / objects
    return score_error(noise, objects, beta, m2) - 2 * weights(noise, beta) * noise**2 * bracket


def variance_spread(noise: Floats, objects: float, beta: float, m2: float = GAUSSIAN_M2) -> Floats:
    """Var(V_i) ≃ m² σ_i⁴ / M × [1 + (β + 1) f_i] (equation 13)."""
    return m2 * noise**4 / objects * (1 + (beta + 1) * weights(noise, beta))


def variance_error(
    noise: Floats, objects: float, beta: float, corrected: bool = False, m2: float = GAUSSIAN_M2
) -> float:
    """⟨(V − σ²)²⟩ = Var(V) + Bias²(V) (equation 8), as a mean over raters."""
    bias = 0.0 if corrected else variance_bias(noise, objects, beta, m2)
    return float(np.mean(variance_spread(noise, objects, beta, m2) + bias**2))


def cheater_gain(
    boost: Floats, cheater: float, others: Floats, objects: int, beta: float
) -> Floats:
    """⟨δq⟩ = Δ / [(σ_I² + Δ²/M)^β Σ σ_j^−2β + 1] (equation 14).

    How far an object rises when one rater adds `boost` (Δ) to their vote on it. `cheater` is that
    rater's noise, and `others` is everyone else's.
    """
    rest = float(np.sum(others ** (-2 * beta)))
    return boost / ((cheater**2 + boost**2 / objects) ** beta * rest + 1)


def small_cheater_gain(
    boost: Floats, cheater: float, others: Floats, objects: int, beta: float
) -> Floats:
    """⟨δq⟩ ≃ Δ (f_I − β Δ² / (σ_I² M)), as printed for Δ ≪ √M, just before equation 14.

    It falls far too soon: expanding equation 14 puts a factor f_I (1 − f_I) on the second term.
    """
    share = float(weights(np.append(cheater, others), beta)[0])
    return boost * (share - beta * boost**2 / (cheater**2 * objects))


def _moment(noise: Floats, power: float) -> float:
    return float(np.mean(noise**power))
