"""The solver against the paper's predictions, in the paper's world."""

import numpy as np
import pytest

from stream_ir.study import theory
from stream_ir.study.experiments import accuracy, camouflage, cheating, world
from stream_ir.study.experiments.world import BETAS, paper


@pytest.fixture(scope="module")
def errors():
    models = [paper(beta) for beta in (*BETAS, 0)]
    return {row.beta: row for row in accuracy.measure(100, 100, models, 60, seed=1)}


@pytest.fixture(scope="module")
def cheats():
    rows = cheating.measure(80, seed=1, boosts=(4, 10, 22, 30))
    return {beta: [row for row in rows if row.beta == beta] for beta in BETAS}


@pytest.mark.parametrize("beta", BETAS)
def test_score_error_is_within_a_tenth_of_theory(errors, beta):
    assert errors[beta].score_error == pytest.approx(errors[beta].score_theory, rel=0.1)


def test_beta_one_beats_a_half_which_beats_the_mean(errors):
    assert errors[1].score_error < errors[0.5].score_error < errors[0].score_error


@pytest.mark.parametrize("beta", BETAS)
def test_variance_error_follows_m2_of_two_and_not_the_printed_three(errors, beta):
    assert errors[beta].variance_error == pytest.approx(errors[beta].variance_theory, rel=0.1)
    assert errors[beta].variance_error < 0.75 * errors[beta].variance_printed


@pytest.mark.parametrize("beta", BETAS)
def test_correction_removes_the_plateau_of_the_variance_error(beta):
    models = [paper(beta), paper(beta, bias_correction=True)]
    plain, corrected = accuracy.measure(100, 300_000, models, 30, seed=1)
    later_plain, later_corrected = accuracy.measure(100, 3_000_000, models, 30, seed=1)

    assert later_plain.variance_error > 0.6 * plain.variance_error
    assert later_corrected.variance_error < 0.15 * corrected.variance_error
    for row in (later_plain, later_corrected):
        assert row.variance_error == pytest.approx(row.variance_theory, rel=0.15)


@pytest.mark.parametrize("beta", BETAS)
def test_correction_removes_the_bias_on_votes_that_are_all_drawn(beta):
    drawn = world.draw(50, 4000, np.random.default_rng(1))
    realised = np.mean((drawn.values - drawn.quality) ** 2, axis=1)
    plain, corrected = (
        np.mean(world.solve(drawn.values, paper(beta, on)).raters.variance - realised)
        for on in (False, True)
    )
    assert plain == pytest.approx(theory.variance_bias(drawn.noise, 4000, beta).mean(), rel=0.1)
    assert abs(corrected) < 0.1 * abs(plain)


@pytest.mark.parametrize("model", [paper(1), paper(0.5), paper(1, bias_correction=True)], ids=str)
def test_condensed_votes_give_the_same_errors_as_the_votes_they_stand_for(model):
    full = world.draw(50, 2000, np.random.default_rng(1))
    errors = full.values - full.quality
    condensed = 15 + np.linalg.cholesky(errors @ errors.T / 2000) * np.sqrt(50)

    real, stand_in = world.solve(full.values, model), world.solve(condensed, model)

    assert stand_in.raters.variance == pytest.approx(real.raters.variance, rel=1e-3)
    assert world.mean_square(stand_in.objects.score - 15) == pytest.approx(
        world.mean_square(real.objects.score - full.quality), rel=1e-3
    )


def test_cheaters_gain_rises_then_falls_for_beta_one(cheats):
    small, peak, large, largest = (row.gain for row in cheats[1])
    assert small < peak > large > largest
    assert largest < 0.7 * peak


def test_cheaters_gain_saturates_for_beta_a_half(cheats):
    small, middle, large, largest = (row.gain for row in cheats[0.5])
    assert small < middle < large < largest < 1.06 * large


@pytest.mark.parametrize("beta", BETAS)
def test_cheaters_gain_is_within_a_tenth_of_the_formula(cheats, beta):
    predicted = [row.gain_theory for row in cheats[beta]]
    assert [row.gain for row in cheats[beta]] == pytest.approx(predicted, rel=0.1)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("offsets", [False, True])
def test_common_shift_of_all_offsets_only_shifts_the_scores(beta, offsets):
    rng = np.random.default_rng(1)
    values = world.draw(60, 80, rng).values + rng.normal(0, 2, (60, 1))

    before, after = (world.solve(values + shift, paper(beta, offsets=offsets)) for shift in (0, 7))

    assert after.objects.score == pytest.approx(before.objects.score + 7, abs=1e-6)
    assert np.array(after.raters) == pytest.approx(np.array(before.raters), abs=1e-6)


def test_offsets_are_recovered_to_their_standard_error():
    misses = [
        (rater.recovered_offset - rater.true_offset) / rater.stderr_theory
        for seed in range(5)
        for rater in camouflage.recover(seed)
    ]
    assert world.mean_square(np.array(misses)) == pytest.approx(1, rel=0.2)


def test_removing_offsets_reaches_the_error_of_the_optimal_weights():
    rows = camouflage.measure(20, seed=1)
    assert [row.removed for row in rows] == pytest.approx([r.optimal_theory for r in rows], rel=0.1)
    assert rows[-1].ignored > 3 * rows[-1].removed


def test_ignoring_offsets_costs_as_predicted_when_objects_are_many():
    rng = np.random.default_rng(1)
    simulated = predicted = 0
    for _ in range(12):
        drawn, offsets = world.draw(100, 2000, rng), rng.normal(0, 4, 100)
        scores = world.solve(drawn.values + offsets[:, None], paper(1)).objects.score
        simulated += world.mean_square(scores - drawn.quality)
        shares = theory.camouflaged_weights(drawn.noise, offsets, 1)
        predicted += theory.weighted_error(shares, drawn.noise, offsets)
    assert simulated == pytest.approx(predicted, rel=0.1)


def test_beta_one_collapses_with_ten_raters_and_the_study_says_so():
    one, half = accuracy.measure(10, 100, [paper(1), paper(0.5)], 20, seed=1)
    assert one.collapsed > 0.3
    assert half.collapsed == 0
