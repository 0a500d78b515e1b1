"""Inject random faults while votes flow, and compare with the batch answer now and then."""

import contextlib
import random
import time
from collections import Counter
from typing import NamedTuple

from tests.faults.soak.faults import SHARES
from tests.faults.soak.site import Site

_FAULTS_A_CHECK = 10


class Outcome(NamedTuple):
    faults: Counter
    checks: int
    records: int
    posted: int
    repeated: int
    """Posted votes that were stored twice, as the first answer never came."""


def choose(count, seed, shares=SHARES):
    """Dealt from shuffled decks, so that a long run has each kind in its share."""
    draw, faults = random.Random(seed), []
    while len(faults) < count:
        faults += draw.sample(list(shares), sum(shares.values()), counts=shares.values())
    return faults[:count]


def soak(folder, broker, start, faults, seed, report=print):
    """Raises `AssertionError` at the first difference. The seed fixes the faults and their
    order, but not what each process is doing when one strikes.
    """
    checks, began = 0, time.monotonic()
    with contextlib.ExitStack() as held:
        site = Site(folder, broker, start, held, random.Random(seed))
        site.check()
        for number, fault in enumerate(faults, 1):
            site.linger()
            report(f"{time.strftime('%X')} {number:3} {fault.__name__}")
            fault(site)
            site.assert_running()
            if number % _FAULTS_A_CHECK == 0 and number < len(faults):
                site.check()
                checks += 1
                report(f"equal to the batch answer after {time.monotonic() - began:.0f} s")
        traffic = site.traffic
        with traffic.paused():
            site.check()
            kinds = Counter(fault.__name__ for fault in faults)
            return Outcome(
                kinds, checks + 1, traffic.produced, len(traffic.posted), traffic.repeats
            )
