"""How far scores and rater variances are from the truth: the paper's figures 1 and 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_ir.model.presets import Model
from stream_ir.study import theory
from stream_ir.study.experiments import world
from stream_ir.study.experiments.world import BETAS, Progress, World, paper

OBJECT_COUNTS = (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
RATER_COUNTS = (10, 20, 30, 50, 100, 200, 500, 1000)


class Accuracy(NamedTuple):
    """Mean squared errors. `theory` takes m² = 2, and `printed` the paper's m² = 3."""

    raters: int
    objects: int
    beta: float
    bias_correction: bool
    collapsed: float  # the share of realisations; they count in the means like any other
    score_error: float
    score_theory: float
    score_printed: float
    variance_error: float
    variance_theory: float
    variance_printed: float
    score_stderr: float
    variance_stderr: float


def by_objects(realisations: int, seed: int, progress: Progress) -> list[Accuracy]:
    models = [paper(beta, corrected) for corrected in (False, True) for beta in BETAS]
    return [
        row
        for objects in OBJECT_COUNTS
        for row in measure(100, objects, models, realisations, seed, progress)
    ]


def by_raters(realisations: int, seed: int, progress: Progress) -> list[Accuracy]:
    models = [paper(beta) for beta in (*BETAS, 0.0)]
    return [
        row
        for raters in RATER_COUNTS
        for row in measure(raters, 100, models, realisations, seed, progress)
    ]


def measure(
    raters: int,
    objects: int,
    models: Sequence[Model],
    realisations: int,
    seed: int,
    progress: Progress = lambda: None,
) -> list[Accuracy]:
    """A row for each model. All see the same votes, and the theory is given the same raters."""
    rng = np.random.default_rng([seed, raters, objects])
    trials = []
    for _ in range(realisations):
        drawn = world.draw_condensed(raters, objects, rng)
        trials.append([_trial(drawn, objects, model) for model in models])
        progress()
    return [
        Accuracy(
            raters,
            objects,
            model.beta,
            model.bias_correction,
            **{name: float(np.mean([trial[name] for trial in own])) for name in own[0]},
            score_stderr=world.standard_error(np.array([t["score_error"] for t in own])),
            variance_stderr=world.standard_error(np.array([t["variance_error"] for t in own])),
        )
        for model, own in zip(models, zip(*trials, strict=True), strict=True)
    ]


def _trial(drawn: World, objects: int, model: Model) -> dict[str, float]:
    fit = world.solve(drawn.values, model)
    case = (drawn.noise, objects, model.beta)
    return {
        "collapsed": fit.collapsed > 0,
        "score_error": world.mean_square(fit.objects.score - drawn.quality),
        "score_theory": theory.score_error(*case),
        "score_printed": theory.score_error(*case, theory.PRINTED_M2),
        "variance_error": world.mean_square(fit.raters.variance - drawn.noise**2),
        "variance_theory": theory.variance_error(*case, model.bias_correction),
        "variance_printed": theory.variance_error(*case, model.bias_correction, theory.PRINTED_M2),
    }
