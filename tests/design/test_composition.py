import csv
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from otusep._prepare.imputation import Imputation, clr, impute


def sparse_counts(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rng.lognormal(0, 2, 9) * rng.lognormal(0, 1.5, (14, 1))).astype(float)
    counts[:2] += 1  # every OTU is in two samples
    counts[:, 0] += 1
    return counts


def gbm_by_loops(counts):
    n, m = len(counts), len(counts[0])
    depth = [sum(row) for row in counts]
    result, n_capped = [], 0
    for i in range(n):
        others = [sum(counts[k][j] for k in range(n) if k != i) for j in range(m)]
        prior = [count / sum(others) for count in others]
        strength = 1 / math.prod(prior) ** (1 / m)
        filled = {}
        for j in range(m):
            if counts[i][j] == 0:
                smallest = min(counts[k][j] / depth[k] for k in range(n) if counts[k][j])
                filled[j] = prior[j] * strength / (depth[i] + strength)
                if filled[j] > smallest:
                    filled[j] = 0.65 * smallest
                    n_capped += 1
        rest = 1 - sum(filled.values())
        result.append([filled.get(j, counts[i][j] / depth[i] * rest) for j in range(m)])
    return result, n_capped


def test_counts_match_a_plain_loop_on_both_branches():
    n_capped = n_zeros = 0
    for seed in range(10):
        counts = sparse_counts(seed)
        expected, capped = gbm_by_loops(counts.tolist())
        assert_allclose(impute(counts).composition, expected, rtol=1e-12)
        n_capped += capped
        n_zeros += (counts == 0).sum()
    assert 0 < n_capped < n_zeros


def test_hiv_matches_zcompositions(shared, make_study, prepare_with):
    def table(path):
        header, *rows = csv.reader(path.read_text().splitlines(), delimiter="\t")
        return [r[0] for r in rows], header[1:], np.array([r[1:] for r in rows], dtype=float)

    samples, otus, counts = table(shared / "data/hiv/counts.tsv")
    *ids, expected = table(shared / "reference/hiv_imputed.tsv")
    assert ids == [samples, otus]
    prepared = prepare_with(make_study(counts, samples=samples, features=otus))
    as_in_table = prepared.composition[np.ix_(prepared.sample_order, prepared.otu_order)]
    assert_allclose(as_in_table, expected, rtol=1e-9, atol=0)


def test_an_otu_in_one_sample_still_gives_a_positive_composition():
    counts = np.array([[5.0, 0, 7, 3], [4, 2, 0, 0], [9, 1, 0, 0], [1, 0, 0, 8]])
    composition = impute(counts).composition
    assert (composition > 0).all()
    assert_allclose(composition.sum(axis=1), 1)
    assert composition[0, 2] / composition[0, 0] == pytest.approx(7 / 5)


def test_percentages_by_hand():
    composition, capped = impute(np.array([[50.0, 50, 0], [20, 70, 10], [0, 60, 40]]), False)
    expected = [[0.4675, 0.4675, 0.065], [0.2, 0.7, 0.1], [0.13, 0.522, 0.348]]
    assert_allclose(composition, expected)
    assert not capped.any()


def test_imputed_proportions_stop_at_half_a_sample():
    composition, capped = impute(np.eye(3), False)
    assert_allclose(composition, 0.25 + 0.25 * np.eye(3))
    assert capped.all()


def test_clr_by_hand():
    assert_allclose(clr(np.array([[1.0, 2, 4]]) / 7), [[-math.log(2), 0, math.log(2)]], atol=1e-15)


def test_a_new_sample_is_imputed_as_a_training_sample_is_from_the_others():
    counts = sparse_counts(0)
    fitted = Imputation(counts[:-1].sum(axis=0), Imputation.fit(counts).smallest)
    assert (counts[-1] == 0).any()
    assert_allclose(fitted.transform(counts[-1:], True)[0], impute(counts).composition[-1:])
    assert_allclose(fitted.transform(counts, True)[0][-1:], impute(counts).composition[-1:])
