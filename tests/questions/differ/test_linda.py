"""LinDA's method against R's `linda()`, and its mixed model against statsmodels and t tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from otusep._questions.differ.opinions.linda import linda
from otusep._questions.differ.opinions.mixed import regress


@pytest.mark.parametrize("zeros", ["default", "imputation"])
@pytest.mark.parametrize("covariates", ["none", "msm"])
def test_linda_agrees_with_r(shared, zeros, covariates):
    counts = pd.read_table(shared / "data/hiv/counts.tsv", index_col=0)
    samples = pd.read_table(shared / "data/hiv/metadata.tsv", index_col=0).loc[counts.index]
    expected = pd.read_table(shared / "reference/hiv_linda.tsv", index_col="otu")
    expected = expected[(expected.zeros == zeros) & (expected.covariates == covariates)]
    columns = [samples.hiv == "Pos", np.ones(len(samples))]
    if covariates == "msm":
        columns.append(samples.msm == samples.msm.iloc[0])

    table = counts[expected.index].to_numpy(float)
    result = linda(table, np.column_stack(columns), impute=zeros == "imputation")
    assert result.effect == pytest.approx(expected.effect.to_numpy(), abs=1e-3)
    assert result.se == pytest.approx(expected.se.to_numpy(), rel=1e-6)
    assert result.p == pytest.approx(expected.p.to_numpy(), rel=0.02)


def test_the_mixed_model_agrees_with_statsmodels_on_unbalanced_subjects():
    rng = np.random.default_rng(1)
    subjects = np.repeat(np.arange(30), rng.integers(1, 6, 30))
    n = len(subjects)
    design = np.column_stack([subjects % 2, np.ones(n), rng.normal(size=n)])
    values = rng.normal(size=(n, 3)) + rng.normal(0, [0.7, 1, 3], (30, 3))[subjects]
    ours = regress(values, design, subjects)
    for taxon in range(3):
        theirs = MixedLM(values[:, taxon], design, subjects).fit()
        assert ours.estimate[taxon] == pytest.approx(theirs.fe_params[0], abs=0.01)
        assert ours.se[taxon] == pytest.approx(theirs.bse_fe[0], rel=0.03)


def test_balanced_designs_have_the_degrees_of_freedom_of_their_t_tests():
    rng, subjects = np.random.default_rng(2), np.repeat(np.arange(12), 2)
    values = rng.normal(size=(24, 5)) + rng.normal(0, 3, (12, 5))[subjects]
    means = (values[::2] + values[1::2]) / 2
    for tested, test in [
        (np.arange(24) % 2, stats.ttest_rel(values[1::2], values[::2])),
        (subjects % 2, stats.ttest_ind(means[1::2], means[::2])),
    ]:
        fit = regress(values, np.column_stack([tested, np.ones(24)]), subjects)
        assert fit.df == pytest.approx(test.df)
        assert fit.estimate / fit.se == pytest.approx(test.statistic, rel=0.02)


def test_the_unit_of_proportions_does_not_matter():
    rng = np.random.default_rng(3)
    shares = rng.dirichlet(np.ones(20), 40) * (rng.random((40, 20)) < 0.7)
    design = np.column_stack([np.arange(40) % 2, np.ones(40)])
    as_shares, as_percent = (linda(unit * shares, design, is_counts=False) for unit in (1, 100))
    assert np.isfinite(as_shares.p).all()
    assert as_percent.p == pytest.approx(as_shares.p)
