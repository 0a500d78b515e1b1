from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stream_ir.model.presets import PRESETS
from stream_ir.study.simulation import Crowd
from stream_ir.votes import Votes
from tests.support.engines import Shard, settle_shards
from tests.support.histories import (
    ALL_EQUAL,
    ALL_RETRACTED,
    ONE_VOTE,
    SCALE,
    assert_raters_match,
    assert_scores_match,
    batch,
    histories,
)

PAPER = PRESETS["paper"]
NEVER_COLLAPSE = [
    PRESETS["robust"],
    PRESETS["panel"],
    PRESETS["mean"],
    replace(PRESETS["robust"], half_life=2 * 86_400),
]
PAPERS = [
    PAPER,
    replace(PAPER, beta=0.5),
    replace(PAPER, bias_correction=True),
    replace(PAPER, offsets=True),
    replace(PAPER, beta=0.5, bias_correction=True, offsets=True),
]


def streamed(votes, model, size):
    shard = Shard(model)
    for start in range(0, len(votes), size):
        shard.apply(votes[start : start + size])
        shard.engine.refine(0)
        shard.publish()
    return shard.settle()


@pytest.mark.parametrize("model", NEVER_COLLAPSE, ids=str)
@settings(max_examples=60, derandomize=True, deadline=None)
@given(history=histories, size=st.integers(1, 12))
@example(history=ONE_VOTE, size=1)
@example(history=ALL_EQUAL, size=2)
@example(history=ALL_RETRACTED, size=5)
def test_any_small_history_settles_to_the_batch_answer(model, history, size):
    shard = streamed(Votes.of(history), model, size)
    solution = batch(history, model)
    assert_scores_match(shard.objects, solution)
    assert shard.raters.keys() == solution.raters.keys()
    assert shard.engine.votes == sum(row.votes for row in solution.objects.values())


@pytest.mark.parametrize("model", NEVER_COLLAPSE, ids=str)
def test_a_sparse_stream_with_revisions_settles_to_the_batch_answer(model):
    votes = Crowd(4000, 1500, SCALE, seed=1).votes(90_000, revisions=0.1, retractions=0.05)
    shard, solution = streamed(votes, model, 1500), batch(votes, model)
    assert_scores_match(shard.objects, solution)
    assert_raters_match(shard.raters, solution)


@pytest.mark.parametrize("model", PAPERS, ids=str)
def test_the_paper_model_settles_to_the_batch_answer_where_it_does_not_collapse(model):
    votes = Crowd(150, 150, SCALE, seed=2, skew=0).votes(15_000, revisions=0.1)
    shard, solution = streamed(votes, model, 100), batch(votes, model)
    assert_scores_match(shard.objects, solution)
    assert_raters_match(shard.raters, solution)


@pytest.mark.parametrize("model", [*PAPERS, replace(PAPER, beta=40)], ids=str)
@settings(max_examples=10, derandomize=True, deadline=None)
@given(history=histories)
def test_a_collapsed_paper_model_still_settles_on_the_scale(model, history):
    shard = streamed(Votes.of(history), model, 3)
    assert shard.objects.keys() == batch(history, model).objects.keys()
    assert all(1 <= row.low <= row.score <= row.high <= 5 for row in shard.objects.values())


@pytest.mark.parametrize("model", NEVER_COLLAPSE, ids=str)
def test_shards_that_exchange_sums_settle_to_the_batch_answer(model):
    votes = Crowd(800, 300, SCALE, seed=3).votes(10_000, revisions=0.1, retractions=0.05)
    objects, raters = settle_shards(votes, model, 4)
    solution = batch(votes, model)
    assert_scores_match(objects, solution)
    assert_raters_match(raters, solution)


@pytest.mark.parametrize("model", NEVER_COLLAPSE, ids=str)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(history=histories)
def test_any_small_history_settles_across_shards(model, history):
    objects, _ = settle_shards(Votes.of(history), model, 3)
    assert_scores_match(objects, batch(history, model))
