"""What the tests share: votes to score, and what the scores should be."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from stream_ir.model.ballot import Ballot
from stream_ir.votes import Floats, Ints

Scorer = Callable[[Ballot], Floats]
"""Gives a score for each object of a ballot."""


class UnsuitableError(Exception):
    """A test cannot run on these votes. The message says why."""


class Trial(NamedTuple):
    ballot: Ballot
    targets: Ints
    """The objects that are judged."""
    expected: Floats | None
    """What they should score; None for what the same method gave them before an attack."""


def errors(trials: Iterable[Trial], scorer: Scorer, before: Floats) -> Floats:
    """The root mean square error in each trial. `before` are the scores of the untouched votes."""
    misses = (
        scorer(ballot)[targets] - (before[targets] if expected is None else expected)
        for ballot, targets, expected in trials
    )
    return np.array([root_mean_square(miss) for miss in misses])


def root_mean_square(values: Floats) -> float:
    return float(np.hypot.reduce(np.abs(values)) / np.sqrt(len(values)))


def counts(ballot: Ballot) -> Ints:
    return np.bincount(ballot.objects)


def means(ballot: Ballot) -> Floats:
    return np.bincount(ballot.objects, ballot.values) / counts(ballot)
