import numpy as np
import pytest

from stream_ir.model.ballot import count
from stream_ir.study.evaluation.few_votes import few_votes
from stream_ir.study.evaluation.manipulation import manipulation
from stream_ir.study.evaluation.methods import medians
from stream_ir.study.evaluation.trial import counts, means
from stream_ir.study.simulation import Crowd
from tests.model.scenarios import STARS


@pytest.fixture(scope="module")
def ballot():
    return count(Crowd(400, 300, STARS, seed=1).votes(12_000))


def test_few_votes_keeps_five_votes_of_a_target_and_expects_the_mean_of_the_rest(ballot):
    kept, targets, expected = few_votes(ballot, np.random.default_rng(0))
    assert kept.object_ids == ballot.object_ids
    assert len(targets) == (counts(ballot) >= 20).sum() // 2
    assert set(np.flatnonzero(counts(kept) != counts(ballot))) == set(targets)
    assert set(counts(kept)[targets]) == {5}
    total = 5 * means(kept)[targets] + (counts(ballot)[targets] - 5) * expected
    np.testing.assert_allclose(total, (means(ballot) * counts(ballot))[targets])


@pytest.mark.parametrize(("attack", "each"), [("fresh", 1), ("random", 31), ("copycat", 31)])
def test_an_attack_adds_a_fifth_to_the_votes_of_good_objects_at_the_lowest_value(
    ballot, attack, each
):
    attacked, targets, _ = manipulation(ballot, STARS, attack, np.random.default_rng(0))
    new = attacked.raters >= len(ballot.rater_ids)
    assert len(targets) == 20
    assert (means(ballot)[targets] > np.median(means(ballot))).all()
    added = (counts(attacked) - counts(ballot))[targets]
    np.testing.assert_allclose(added, counts(ballot)[targets] / 5, atol=0.5)
    assert set(attacked.values[new & np.isin(attacked.objects, targets)]) == {1}
    assert set(np.bincount(attacked.raters)[len(ballot.rater_ids) :]) == {each}


def test_copycats_vote_the_rounded_mean_on_other_objects(ballot):
    attacked, targets, _ = manipulation(ballot, STARS, "copycat", np.random.default_rng(0))
    cover = (attacked.raters >= len(ballot.rater_ids)) & ~np.isin(attacked.objects, targets)
    assert np.abs(attacked.values[cover] - means(ballot)[attacked.objects[cover]]).max() <= 0.5


def test_the_median_is_that_of_each_object(ballot):
    each = [np.median(ballot.values[ballot.objects == n]) for n in range(len(ballot.object_ids))]
    assert medians(ballot).tolist() == each
