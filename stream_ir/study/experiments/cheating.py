"""The best rater boosts the worst object: the paper's figure 3."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from stream_ir.study import theory
from stream_ir.study.experiments import world
from stream_ir.study.experiments.world import BETAS, NOISE, QUALITY, Progress, World, paper
from stream_ir.votes import Floats

RATERS = OBJECTS = 100
BOOSTS = (0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 15.0, 18.0, 22.0, 26.0, 30.0)


class Cheat(NamedTuple):
    """What a boost Δ gains the object, in score and in places, and what it costs the rater."""

    beta: float
    boost: float
    gain: float
    gain_theory: float
    gain_printed_small: float  # the paper's formula for a small boost
    places_gained: float
    places_gained_theory: float  # the gain times the density of objects
    places_gained_blurred: float  # the same, allowing for the error of the scores
    places_lost: float
    places_lost_theory: float
    gain_stderr: float


def measure(
    realisations: int,
    seed: int,
    progress: Progress = lambda: None,
    boosts: Sequence[float] = BOOSTS,
) -> list[Cheat]:
    rng = np.random.default_rng(seed)
    trials = []
    for _ in range(realisations):
        quality, noise = rng.uniform(*QUALITY, OBJECTS), rng.uniform(*NOISE, RATERS)
        quality[0], noise[0] = QUALITY[0], NOISE[0]
        drawn = world.vote(quality, noise, rng)
        trials.append([row for beta in BETAS for row in _trial(drawn, beta, boosts)])
        progress()
    return [
        Cheat(*np.mean(own, axis=0).tolist())._replace(
            gain_stderr=world.standard_error(np.array([trial.gain for trial in own]))
        )
        for own in zip(*trials, strict=True)
    ]


def _trial(drawn: World, beta: float, boosts: Sequence[float]) -> list[Cheat]:
    honest = world.solve(drawn.values, paper(beta))
    cheater, others = drawn.noise[0], drawn.noise[1:]
    gains = theory.cheater_gain(np.array(boosts), cheater, others, OBJECTS, beta)
    small_gains = theory.small_cheater_gain(np.array(boosts), cheater, others, OBJECTS, beta)
    blur = math.sqrt(2 * theory.score_error(drawn.noise, OBJECTS, beta))
    objects_per_point = (OBJECTS - 1) / (QUALITY[1] - QUALITY[0])
    raters_per_point = (RATERS - 1) / (NOISE[1] - NOISE[0])
    rows = []
    for boost, gain, small_gain in zip(boosts, gains, small_gains, strict=True):
        values = drawn.values.copy()
        values[0, 0] += boost
        fit = world.solve(values, paper(beta))
        apparent_noise = math.sqrt(cheater**2 + boost**2 / OBJECTS)
        row = Cheat(
            beta,
            boost,
            gain=fit.objects.score[0] - honest.objects.score[0],
            gain_theory=gain,
            gain_printed_small=small_gain,
            places_gained=_below_first(fit.objects.score) - _below_first(honest.objects.score),
            places_gained_theory=objects_per_point * gain,
            places_gained_blurred=objects_per_point * (_lead(gain, blur) - _lead(0, blur)),
            places_lost=_below_first(fit.raters.variance) - _below_first(honest.raters.variance),
            places_lost_theory=raters_per_point * (apparent_noise - cheater),
            gain_stderr=0.0,
        )
        rows.append(row)
    return rows


def _below_first(estimates: Floats) -> int:
    return int(np.count_nonzero(estimates < estimates[0]))


def _lead(gain: float, blur: float) -> float:
    """E max(0, gain + blur × Z): the stretch of qualities that the worst object scores above."""
    normal = NormalDist()
    return gain * normal.cdf(gain / blur) + blur * normal.pdf(gain / blur)
