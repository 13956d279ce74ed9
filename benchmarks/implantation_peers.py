"""The methods that the implantation benchmark compares. Each takes a study of two classes."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from implantation_designs import Study
from otusep._base.records import Floats
from otusep._questions.differ.taxa import associate


class Calls(NamedTuple):
    q: Floats  # (m,)
    direction: Floats  # (m,), positive if higher in the second class


def otusep(study: Study) -> Calls:
    result = associate(
        study.table, study.is_counts, study.outcome, study.covariates, study.subjects, seed=1
    )
    return Calls(result.q[0], result.effect[0])


def wilcoxon(study: Study) -> Calls:
    """On shares. It has no place for covariates."""
    shares, second = study.table / study.table.sum(axis=1)[:, None], study.outcome.labels == 1
    test = stats.mannwhitneyu(shares[second], shares[~second], method="asymptotic")
    return Calls(_adjusted(test.pvalue), test.statistic - second.sum() * (~second).sum() / 2)


def clr_regression(study: Study) -> Calls:
    """Least squares on the clr with a pseudocount of ½, with the modal slope taken off."""
    logs = np.log(study.table + 0.5)
    x = np.column_stack([study.outcome.labels, np.ones(len(logs)), study.covariates])
    slopes, squares = np.linalg.lstsq(x, logs - logs.mean(axis=1)[:, None])[:2]
    df = len(x) - x.shape[1]
    grid = np.quantile(slopes[0], np.linspace(0.1, 0.9, 200))
    slope = slopes[0] - grid[stats.gaussian_kde(slopes[0])(grid).argmax()]
    t = slope / np.sqrt(squares / df * np.linalg.inv(x.T @ x)[0, 0])
    return Calls(_adjusted(2 * stats.t.sf(np.abs(t), df)), slope)


def ancom_bc(study: Study) -> Calls:
    """scikit-bio's, with a pseudocount of 1."""
    from skbio.stats.composition import ancombc  # type: ignore

    metadata = pd.DataFrame(study.covariates).add_prefix("x").assign(y=study.outcome.values)
    with warnings.catch_warnings(action="ignore"):
        fit = ancombc(pd.DataFrame(study.table + 1), metadata, " + ".join(metadata.columns))
    rows = fit.result.xs("y", level="Covariate")
    return Calls(_adjusted(rows["pvalue"].to_numpy(float)), rows["W"].to_numpy(float))


def _adjusted(p: Floats) -> Floats:
    return stats.false_discovery_control(np.nan_to_num(p, nan=1))


METHODS: dict[str, Callable[[Study], Calls]] = {
    "otusep": otusep,
    "Wilcoxon on shares": wilcoxon,
    "clr regression": clr_regression,
    "ANCOM-BC": ancom_bc,
}
