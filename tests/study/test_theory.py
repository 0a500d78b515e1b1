import numpy as np
import pytest

from stream_ir.study import theory

NOISE = np.random.default_rng(0).uniform(1, 5, 100)
OFFSETS = np.random.default_rng(1).normal(1, 2, 100)


def test_optimal_weights_without_offsets_reach_the_inverse_of_the_total_precision():
    error = theory.weighted_error(theory.optimal_weights(NOISE), NOISE)
    assert error == pytest.approx(1 / np.sum(NOISE**-2))


def test_optimal_weights_with_offsets_solve_the_papers_linear_system():
    solved = np.linalg.solve(np.diag(NOISE**2) + np.outer(OFFSETS, OFFSETS), np.ones(100))
    assert theory.optimal_weights(NOISE, OFFSETS) == pytest.approx(solved / solved.sum())


def test_no_nearby_weights_beat_the_optimal_ones():
    best = theory.optimal_weights(NOISE, OFFSETS)
    nearby = best + np.random.default_rng(2).normal(0, 1e-4, (50, 100))
    errors = [theory.weighted_error(shares / shares.sum(), NOISE, OFFSETS) for shares in nearby]
    assert min(errors) > theory.weighted_error(best, NOISE, OFFSETS)


def test_camouflaged_weights_are_consistent_with_their_own_relative_offsets():
    shares = theory.camouflaged_weights(NOISE, OFFSETS, 1)
    unscaled = 1 / (NOISE**2 + (OFFSETS - shares @ OFFSETS) ** 2)
    assert shares == pytest.approx(unscaled / unscaled.sum())


def test_leading_bias_has_the_papers_two_closed_forms():
    assert theory.leading_bias(NOISE, 1) == pytest.approx(-1 / (100 * np.mean(NOISE**-2)))
    inverse = np.mean(1 / NOISE)
    half = 1 / (100 * inverse**2) - 2 * NOISE / (100 * inverse)
    assert theory.leading_bias(NOISE, 0.5) == pytest.approx(half)


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_expansions_approach_their_leading_order_in_a_large_world(beta):
    noise = np.tile(NOISE, 1000)
    leading = theory.weighted_error(theory.weights(noise, beta), noise)
    assert theory.score_error(noise, 1e9, beta) == pytest.approx(leading, rel=1e-3)
    assert theory.variance_bias(noise, 1e9, beta) == pytest.approx(
        theory.leading_bias(noise, beta), abs=1e-3 * leading
    )


def test_cheaters_gain_has_no_bound_under_the_plain_mean():
    boosts = np.array([1.0, 1e3, 1e6])
    assert theory.cheater_gain(boosts, 1, NOISE[1:], 100, 0) == pytest.approx(boosts / 100)


def test_formula_for_a_small_boost_starts_like_the_full_one_and_turns_negative_early():
    case = (np.array([0.01, 4.0]), 1, NOISE[1:], 100, 1)
    small, full = theory.small_cheater_gain(*case), theory.cheater_gain(*case)
    assert small[0] == pytest.approx(full[0], rel=1e-3)
    assert small[1] < 0 < full[1]
