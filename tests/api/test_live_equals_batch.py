import csv
import random
from itertools import count

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stream_ir.model.presets import PRESETS
from stream_ir.votes import Scale
from tests.api.serving import Api
from tests.support.histories import (
    ALL_EQUAL,
    ALL_RETRACTED,
    DAY,
    ONE_VOTE,
    START,
    assert_raters_match,
    assert_scores_match,
    batch,
    histories,
)
from tests.support.processes import LiveBoard, services
from tests.support.shared_data import shared_data

ROBUST = PRESETS["robust"]
_rounds = count()


@pytest.fixture(scope="module")
def empty_api(redis_server, tmp_path_factory):
    with services(tmp_path_factory.mktemp("histories")) as start:
        yield Api(LiveBoard(redis_server.url, start), "up", "--scale=1..5")


def post_in_arrays(api, rows, size):
    for start in range(0, len(rows), size):
        api.vote(rows[start : start + size])
    api.settle()


def test_bitcoin_otc_in_disorder_settles_to_the_batch_answer(board):
    with shared_data("ratings/bitcoin-otc.csv").open() as file:
        rows = [(r, o, float(v), round(float(t) * 1e6)) for r, o, v, t in csv.reader(file)]
    chance = random.Random(1)
    chance.shuffle(rows)
    withdrawn, kept = rows[:2000], rows[2000:]
    retractions = [(rater, name, None, at + DAY) for rater, name, _, at in withdrawn]
    stale = [
        (rater, name, -value, at - DAY) for rater, name, value, at in chance.sample(rows, 5000)
    ]
    events = rows + retractions + stale
    events += chance.sample(events, 5000)
    chance.shuffle(events)

    api, scale = Api(board, "up", "--scale=-10..10"), Scale(-10, 10)
    post_in_arrays(api, events, 500)

    solution = batch(kept, ROBUST, scale)
    assert_scores_match(api.everything("objects"), solution, scale)
    assert_raters_match(api.everything("raters"), solution, scale)
    status = api.read("/v1/status")
    assert (status["votes"], status["events"], status["rejected"]) == (len(kept), len(events), 0)


@settings(max_examples=30, deadline=None, database=None, derandomize=True)
@given(histories, st.integers(1, 40))
@example(ONE_VOTE, 1)
@example(ALL_EQUAL, 2)
@example(ALL_RETRACTED, 5)
def test_any_small_history_settles_to_the_batch_answer(empty_api, history, size):
    # Each history comes after the retractions that cleared the board of the one before.
    later = next(_rounds) * 10 * DAY - 45 * 365 * DAY
    history = [(rater, name, value, at + later) for rater, name, value, at in history]
    try:
        post_in_arrays(empty_api, history, size)
        solution = batch(history, ROBUST)
        assert_scores_match(empty_api.everything("objects"), solution)
        assert_raters_match(empty_api.everything("raters"), solution)
    finally:
        empty_api.vote((rater, name, None, START + later + 9 * DAY) for rater, name, *_ in history)
