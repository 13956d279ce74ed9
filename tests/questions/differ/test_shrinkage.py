"""Shrinkage against the normal model's closed form, and what a prior may and may not do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from otusep._questions.differ.shrinkage import fit_mixture_weights, shrink


def draw(m=1000, remainder=0.5, seed=0):
    """True effects, their estimates and errors, and a prior with slope 0.5 and variance 4."""
    rng = np.random.default_rng(seed)
    prior, se = rng.normal(0, 2, m), rng.uniform(0.5, 1.5, m)
    truth = rng.normal(prior / 2, remainder)
    return truth, rng.normal(truth, se), se, prior


def error(estimate, truth):
    return np.mean((estimate - truth) ** 2)


def test_without_a_prior_it_nears_the_normal_models_posterior():
    truth, effect, se, _ = draw(4000)
    result, exact = shrink(effect, se), effect * 1.25 / (1.25 + se**2)
    assert error(result.effect, truth) < 1.05 * error(exact, truth)
    assert np.all((result.effect / effect > 0) & (result.effect / effect < 1))
    assert (result.n_matched, result.slope, result.weight) == (0, 0, 0)


def test_a_good_prior_gets_its_slope_and_weight():
    truth, effect, se, prior = draw(4000)
    result = shrink(effect, se, prior)
    exact = prior / 2 + (effect - prior / 2) * 0.25 / (0.25 + se**2)
    assert result.slope == pytest.approx(0.5, abs=0.03)
    assert result.weight == pytest.approx(1 / 1.25, abs=0.06)
    assert error(result.effect, truth) < 1.1 * error(exact, truth)


@pytest.mark.parametrize("spoil", [np.flip, np.negative, np.zeros_like, lambda x: x * np.nan])
def test_a_useless_prior_changes_nothing(spoil):
    _, effect, se, prior = draw()
    result, alone = shrink(effect, se, spoil(prior)), shrink(effect, se)
    assert (result.slope, result.weight) == (0, 0)
    assert_array_equal([result.effect, result.rank], [alone.effect, alone.rank])


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_priors_scale_does_not_matter(unit):
    _, effect, se, prior = draw()
    result, scaled = shrink(effect, se, prior), shrink(effect, se, prior * unit)
    assert_allclose(scaled.effect, result.effect, atol=1e-9)
    assert scaled.slope * unit == pytest.approx(result.slope)


def test_wild_values_count_as_lacking():
    truth, effect, se, prior = draw()
    wild = np.concatenate([[1e6, -1e4, 300, -40, np.inf], prior[5:]])
    result = shrink(effect, se, wild)
    assert_array_equal(result.effect[:5], shrink(effect, se).effect[:5])
    assert error(result.effect, truth) < 1.05 * error(shrink(effect, se, prior).effect, truth)


def test_a_priors_errors_discount_its_noisy_values():
    truth, effect, se, prior = draw(remainder=0.1)
    prior_se = np.resize([0.2, 4.0], len(prior))
    noisy = np.random.default_rng(1).normal(prior, prior_se)
    before = noisy.copy()
    with_errors, without = shrink(effect, se, noisy, prior_se), shrink(effect, se, noisy)
    assert error(with_errors.effect, truth) < 0.8 * error(without.effect, truth)
    assert_array_equal(noisy, before)


def test_missing_values_and_ties():
    _, effect, se, prior = draw(200)
    effect[:3], prior[2:10] = np.nan, np.nan
    effect[50], se[50], prior[50] = effect[20], se[20], prior[20]
    result = shrink(effect, se, prior)
    assert np.isnan([result.effect[:3], result.rank[:3]]).all()
    assert_array_equal(np.sort(result.rank[3:]), np.arange(1, 198))
    assert_array_equal(result.effect[3:10], shrink(effect, se).effect[3:10])
    assert (result.n_matched, result.rank[50]) == (190, result.rank[20] + 1)


def test_ranks_follow_the_evidence_when_nothing_seems_to_change():
    effect = np.random.default_rng(0).normal(0, 0.5, 300)
    assert_array_equal(shrink(effect, np.ones(300)).rank, stats.rankdata(-np.abs(effect)))


def test_a_prior_makes_the_leaders_surer_of_their_direction():
    truth, effect, se, prior = draw(remainder=0)
    results = shrink(effect, se), shrink(effect, se, prior)
    alone, helped = (np.mean((r.effect * truth)[r.rank <= 700] > 0) for r in results)
    assert alone < 0.92 and helped > 0.99


@pytest.mark.parametrize("effect", [[], [np.nan], [0.0], [3.0], [0.0, 0.0], [900.0, -1.0]])
def test_next_to_no_taxa(effect):
    effect, ones = np.array(effect), np.ones(len(effect))
    result = shrink(effect, ones, ones, ones)
    assert_array_equal(np.isfinite(result.effect + result.rank), np.isfinite(effect))
    assert 0 <= result.weight <= 1


def test_mixture_weights_count_taxa_and_pseudocounts():
    log_likelihood = np.where(np.arange(10) < 7, [[0.0], [-99]], [[-99], [0.0]])
    assert_allclose(fit_mixture_weights(log_likelihood, np.array([0, 10.0])), [0.35, 0.65])
