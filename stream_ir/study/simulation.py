"""A seeded synthetic world, in which the true quality of every object is known."""

import math
from collections.abc import Mapping

import numpy as np

from stream_ir.errors import InputError
from stream_ir.study.pairs import Pairs
from stream_ir.votes import Floats, Ints, Scale, Votes

DEFAULT_SKEW = 0.8
DEFAULT_START = 1_704_067_200_000_000  # 2024-01-01 UTC, in microseconds

_MILLISECOND = 1000


class Crowd:
    """Raters and objects, and the endless stream of their votes.

    An honest vote is quality + offset + noise × a standard normal, rounded onto the scale.
    `spammers` is the share of raters who ignore the object: half of them vote at random, half at
    the ends of the scale. On both sides, the k-th id is drawn in proportion to k^−skew.

    `quality` is in the order of `object_ids`. `noise` (a standard deviation), `offset` and
    `is_spammer` are in that of `rater_ids`. The same seed and the same calls give the same votes.
    """

    def __init__(
        self,
        raters: int,
        objects: int,
        scale: Scale,
        seed: int = 0,
        spammers: float = 0.1,
        skew: float = DEFAULT_SKEW,
    ) -> None:
        _require(raters >= 1 and objects >= 1, "a crowd needs at least one rater and one object")
        _require(0 <= spammers <= 1, f"spammers is a share from 0 to 1, not {spammers:g}")
        _require(0 <= skew < math.inf, f"skew is a number from 0 up, not {skew:g}")
        _require(seed >= 0, f"seed is a whole number from 0 up, not {seed}")
        self.scale = scale
        self._rng = rng = np.random.default_rng(seed)
        self._pairs = Pairs(raters, objects, skew, rng)
        self._next_time: int | None = None

        self.quality: Floats = scale.low + scale.width * (0.1 + 0.8 * rng.beta(4, 3, objects))
        self.noise: Floats = scale.width * 0.14 * rng.lognormal(0, 0.35, raters)
        self.offset: Floats = scale.width * 0.06 * rng.standard_normal(raters)

        lot, spamming = rng.permutation(raters), round(spammers * raters)
        self.is_spammer = lot < spamming
        self._is_extreme = lot < spamming // 2
        self.offset[self.is_spammer] = 0
        self.noise[self.is_spammer] = scale.width / math.sqrt(12)
        self.noise[self._is_extreme] = scale.width / 2

        self.object_ids = [f"item-{number}" for number in range(1, objects + 1)]
        self.rater_ids = [
            f"{'spammer' if spams else 'rater'}-{number}"
            for number, spams in enumerate(self.is_spammer.tolist(), start=1)
        ]
        self._rater_names = np.array(self.rater_ids, dtype=object)
        self._object_names = np.array(self.object_ids, dtype=object)

    def votes(
        self, count: int, revisions: float = 0.0, retractions: float = 0.0, start: int | None = None
    ) -> Votes:
        """The next `count` events.

        A share `revisions` vote again on an earlier pair, and a further share `retractions` retract
        one. The rest are new pairs while there are any, and revisions from then on.

        Events are a millisecond apart, from `start` (microseconds) or from after the last event,
        whichever is later.
        """
        _require(count >= 0, f"the number of votes is from 0 up, not {count}")
        _require(
            revisions >= 0 and retractions >= 0 and revisions + retractions <= 1,
            "revisions and retractions are shares from 0 to 1, and add up to 1 at most",
        )
        lot = self._rng.random(count)
        if not len(self._pairs.drawn):
            lot[:1] = 1  # the very first event has nothing to revise
        pairs = self._next_pairs(np.flatnonzero(lot >= revisions + retractions), count)
        raters, objects = np.divmod(pairs, len(self.object_ids))
        values = self._values(raters, objects)
        values[lot < retractions] = np.nan
        return Votes(
            self._rater_names[raters].tolist(),
            self._object_names[objects].tolist(),
            values,
            self._timestamps(count, start),
        )

    def _next_pairs(self, new_rows: Ints, count: int) -> Ints:
        before = len(self._pairs.drawn)
        self._pairs.draw(len(new_rows))
        new_rows = new_rows[: len(self._pairs.drawn) - before]
        known = before + np.cumsum(np.bincount(new_rows, minlength=count))
        picks = self._rng.integers(known)
        picks[new_rows] = known[new_rows] - 1
        return self._pairs.drawn[picks]

    def _values(self, raters: Ints, objects: Ints) -> Floats:
        errors = self.noise[raters] * self._rng.standard_normal(len(raters))
        values = self.quality[objects] + self.offset[raters] + errors
        spam = np.flatnonzero(self.is_spammer[raters])
        steps = _steps(self.scale)
        anywhere = self._rng.integers(steps + 1, size=len(spam)) / steps
        ends = self._rng.integers(2, size=len(spam))
        places = np.where(self._is_extreme[raters[spam]], ends, anywhere)
        values[spam] = self.scale.low + self.scale.width * places
        return round_to_scale(values, self.scale)

    def _timestamps(self, count: int, start: int | None) -> Ints:
        given = [time for time in (start, self._next_time) if time is not None]
        timestamps = _milliseconds_from(max(given, default=DEFAULT_START), count)
        if count:
            self._next_time = int(timestamps[-1]) + _MILLISECOND
        return timestamps


def copycat_campaign(
    target: str,
    means: Mapping[str, float],
    accounts: int,
    scale: Scale,
    start: int = DEFAULT_START,
    name: str = "copycat",
) -> Votes:
    """Accounts earn a reputation by copying the rounded `means`, then vote the target down.

    The accounts are `name`-1 and up, and the last `accounts` votes are those on the target.
    Votes are a millisecond apart, from `start` (microseconds).
    """
    decoys = [decoy for decoy in means if decoy != target]
    copied = round_to_scale(np.array([means[decoy] for decoy in decoys], dtype=np.float64), scale)
    raters = [f"{name}-{number}" for number in range(1, accounts + 1)]
    objects = [rated for rated in [*decoys, target] for _ in raters]
    return Votes(
        raters * (len(decoys) + 1),
        objects,
        np.repeat(np.append(copied, scale.low), len(raters)),
        _milliseconds_from(start, len(objects)),
    )


def round_to_scale(values: Floats, scale: Scale) -> Floats:
    """The nearest values that a form on this scale would offer."""
    steps = _steps(scale)
    places = np.clip(np.rint((values - scale.low) / scale.width * steps), 0, steps)
    # Rounded, so that a step of 0.05 gives 0.15 rather than 0.15000000000000002.
    digits = 12 - math.floor(math.log10(scale.width))
    exact = np.linspace(scale.low, scale.high, steps + 1).tolist()
    offered = [round(value, digits) + 0.0 for value in exact]
    return np.array(offered).clip(scale.low, scale.high).take(places.astype(np.int64))


def _steps(scale: Scale) -> int:
    """Whole points on a scale like 1..5, halves on one like 0.5..5, otherwise twentieths."""
    for step in (1.0, 0.5):
        if scale.low % step == scale.high % step == 0 and 4 <= scale.width / step <= 100:
            return round(scale.width / step)
    return 20


def _milliseconds_from(start: int, count: int) -> Ints:
    return (-(-start // _MILLISECOND) + np.arange(count, dtype=np.int64)) * _MILLISECOND


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise InputError(problem)
