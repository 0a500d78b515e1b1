"""One object with a million votes and one rater with a hundred thousand, beside neither."""

import time

import numpy as np

from stream_ir.votes import Votes
from tests.bench import load
from tests.bench.rig import LONG, REVISIONS, crowd_for, report


def _giants(fans, reviews, first=0):
    rng = np.random.default_rng(first)
    raters = [f"fan-{first + number}" for number in range(fans)] + ["busy"] * reviews
    objects = ["hit"] * fans + [f"item-{first + number}" for number in range(reviews)]
    values = rng.integers(2, 6, len(raters)).astype(float)
    return Votes(raters, objects, values, np.full(len(raters), 10**15))


def run(rig):
    count = rig.count(1_000_000)
    for with_giants in (False, True):
        crowd = crowd_for(count)
        old = [load.probe_objects(crowd), crowd.votes(count, REVISIONS)]
        new = crowd.votes(load.RATE * load.SECONDS, REVISIONS)
        if with_giants:
            old.append(_giants(count, count // 10))
            # A fifth of the load goes to the two.
            tenth = len(new) // 10
            mixed = Votes.join([new[: 8 * tenth], _giants(tenth, tenth, first=count)])
            new = mixed[np.random.default_rng(1).permutation(len(mixed))]
        votes = Votes.join(old)
        topic = rig.topic_of(votes)
        done = rig.consume(topic, len(votes))
        delays, _ = load.apply_load(rig, done.board, topic, new)
        what = "with the two giants" if with_giants else f"on {count:,} votes"
        report(f"produce to Redis {what}: median / p99 / most", load.percentiles(delays))
        if with_giants:
            done.board.client.wait_until_settled(LONG)
            started = time.monotonic()
            why = [done.board.client.explain("hit") for _ in range(100)][-1]
            milliseconds = 10 * (time.monotonic() - started)
            report(
                f"explain, for an object with {why.rest.votes + len(why.votes):,} votes",
                f"{milliseconds:.2f} ms",
            )
        done.worker.stop()
