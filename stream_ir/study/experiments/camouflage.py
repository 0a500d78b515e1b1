"""Each rater adds an offset of their own to all their votes: the paper's camouflage."""

from typing import NamedTuple

import numpy as np

from stream_ir.study import theory
from stream_ir.study.experiments import world
from stream_ir.study.experiments.world import Progress, paper
from stream_ir.votes import Floats

RATERS = OBJECTS = 100
SPREADS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
RECOVERY_SPREAD = 2.0


class Recovery(NamedTuple):
    """One rater's offset. Both sides average zero, since votes cannot tell a common shift."""

    noise: float
    true_offset: float
    recovered_offset: float
    stderr_theory: float


class Camouflage(NamedTuple):
    """Mean squared errors of the scores at β = 1, for offsets of this standard deviation."""

    spread: float
    ignored: float
    ignored_theory: float
    removed: float
    optimal_theory: float
    plain_mean: float
    plain_mean_theory: float


def recover(seed: int) -> list[Recovery]:
    rng = np.random.default_rng(seed)
    drawn = world.draw(RATERS, OBJECTS, rng)
    offsets = _offsets(RECOVERY_SPREAD, rng)
    fit = world.solve(drawn.values + offsets[:, None], paper(1, offsets=True))
    columns = (drawn.noise, offsets, fit.raters.offset, drawn.noise / np.sqrt(OBJECTS))
    return [Recovery(*row) for row in np.column_stack(columns).tolist()]


def measure(realisations: int, seed: int, progress: Progress = lambda: None) -> list[Camouflage]:
    rng = np.random.default_rng(seed)
    trials = []
    for _ in range(realisations):
        drawn, offsets = world.draw(RATERS, OBJECTS, rng), _offsets(1, rng)
        trials.append([_trial(drawn, spread, spread * offsets) for spread in SPREADS])
        progress()
    return [Camouflage(*row) for row in np.mean(trials, axis=0).tolist()]


def _trial(drawn: world.World, spread: float, offsets: Floats) -> Camouflage:
    values = drawn.values + offsets[:, None]
    ignored, removed = (world.solve(values, paper(1, offsets=on)).objects for on in (False, True))

    def predicted(shares: Floats) -> float:
        return theory.weighted_error(shares, drawn.noise, offsets)

    return Camouflage(
        spread,
        ignored=world.mean_square(ignored.score - drawn.quality),
        ignored_theory=predicted(theory.camouflaged_weights(drawn.noise, offsets, 1)),
        removed=world.mean_square(removed.score - drawn.quality),
        optimal_theory=predicted(theory.optimal_weights(drawn.noise, offsets)),
        plain_mean=world.mean_square(ignored.mean - drawn.quality),
        plain_mean_theory=predicted(theory.weights(drawn.noise, 0)),
    )


def _offsets(spread: float, rng: np.random.Generator) -> Floats:
    offsets = rng.normal(0, spread, RATERS)
    return offsets - float(offsets.mean())
