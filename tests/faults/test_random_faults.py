"""A short run of the random suite. `python -m tests.faults.soak` makes a long one."""

from tests.faults.soak.faults import SHARES, broker_killed
from tests.faults.soak.run import choose, soak


def test_random_faults_end_in_the_undisturbed_answer(tmp_path, broker, start):
    # Restarting the broker is slow, and has a test of its own.
    shares = {fault: share for fault, share in SHARES.items() if fault is not broker_killed}
    outcome = soak(tmp_path, broker, start, choose(6, seed=1, shares=shares), seed=1)
    assert outcome.faults.total() == 6
    assert outcome.records > 0
    assert outcome.posted > 0
