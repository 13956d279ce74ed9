"""The methods that the implantation benchmark compares. Each takes a study of two classes."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import softmax

from implantation_designs import Study
from otusep._base.records import Floats
from otusep._design.contrasts import outcome_contrasts
from otusep._questions.differ.taxa import Associations, compare


class Calls(NamedTuple):
    p: Floats  # (m,)
    q: Floats
    direction: Floats  # positive if higher in the second class

    @classmethod
    def of(cls, p: Floats, direction: Floats) -> "Calls":
        p = np.nan_to_num(p, nan=1)
        return cls(p, stats.false_discovery_control(p), direction)


def tested(study: Study, estimate: bool = False) -> Associations:
    specs = outcome_contrasts(study.outcome, study.covariates)
    given = study.table, study.is_counts, specs, study.covariates, study.subjects
    return compare(*given, seed=1, estimate=estimate)


def otusep(study: Study) -> Calls:
    result = tested(study)
    return Calls(result.p[0], result.q[0], result.t[0])


def wilcoxon(study: Study) -> Calls:
    """On shares. It has no place for covariates."""
    shares, second = study.table / study.table.sum(axis=1)[:, None], study.outcome.labels == 1
    test = stats.mannwhitneyu(shares[second], shares[~second], method="asymptotic")
    return Calls.of(test.pvalue, test.statistic - second.sum() * (~second).sum() / 2)


def clr_regression(study: Study) -> Calls:
    """Least squares on the clr with a pseudocount of ½, with the modal slope taken off."""
    slope, error, df = _regress(_clr(study.table + 0.5), study)
    grid = np.quantile(slope, np.linspace(0.1, 0.9, 200))
    slope -= grid[stats.gaussian_kde(slope)(grid).argmax()]
    return Calls.of(2 * stats.t.sf(np.abs(slope / error), df), slope)


def linda(study: Study) -> Calls:
    """Our implementation of the method of Zhou et al. (2022), without winsorisation.

    Where depth goes with the class at p ≤ 0.1, a zero becomes the sample's depth over that of the
    deepest sample with that zero. Otherwise all counts get ½. The mode is found by mean shift.
    """
    table, depth = study.table, study.table.sum(axis=1, keepdims=True)
    trend, error, df = _regress(np.log(depth), study)
    if 2 * stats.t.sf(abs(trend[0]) / max(error[0], 1e-12), df) <= 0.1:
        zeros = (table == 0) * depth
        table = table + zeros / np.maximum(zeros.max(axis=0), 1)
    elif not table.all():
        table = table + 0.5
    slope, error, df = _regress(_clr(table), study)

    ordered, half = np.sort(slope), len(slope) // 2
    start = np.argmin(ordered[half:] - ordered[: len(slope) - half])
    mode = ordered[start : start + half + 1].mean()  # of the shortest half
    bandwidth = 0.9 * min(slope.std(), stats.iqr(slope) / 1.34 or np.inf) * len(slope) ** -0.2
    for _ in range(100):
        kernel = softmax(-(((slope - mode) / bandwidth) ** 2) / 2)
        mode = kernel @ slope
    return Calls.of(2 * stats.t.sf(np.abs(slope - mode) / error, df), slope - mode)


def _clr(table: Floats) -> Floats:
    logs = np.log(table)
    return logs - logs.mean(axis=1, keepdims=True)


def _regress(values: Floats, study: Study) -> tuple[Floats, Floats, int]:
    """Each column's slope on the class, its standard error, and the degrees of freedom."""
    x = np.column_stack([study.outcome.labels, np.ones(len(values)), study.covariates])
    slopes, squares = np.linalg.lstsq(x, values)[:2]
    df = len(x) - x.shape[1]
    return slopes[0], np.sqrt(squares / df * np.linalg.inv(x.T @ x)[0, 0]), df


def ancom_bc(study: Study) -> Calls:
    """scikit-bio's, with a pseudocount of 1."""
    from skbio.stats.composition import ancombc  # type: ignore

    metadata = pd.DataFrame(study.covariates).add_prefix("x").assign(y=study.outcome.values)
    with warnings.catch_warnings(action="ignore"):
        fit = ancombc(pd.DataFrame(study.table + 1), metadata, " + ".join(metadata.columns))
    rows = fit.result.xs("y", level="Covariate")
    return Calls.of(rows["pvalue"].to_numpy(float), rows["W"].to_numpy(float))


METHODS: dict[str, Callable[[Study], Calls]] = {
    "otusep": otusep,
    "Wilcoxon on shares": wilcoxon,
    "clr regression": clr_regression,
    "LinDA's method": linda,
}
if find_spec("skbio"):
    METHODS["ANCOM-BC"] = ancom_bc
