"""From the observed selection and its replicates to intervals, p-values and stability."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from otusep._records import Floats, Ints
from otusep._stats.selection import EQUAL, Selection
from otusep._stats.triangle import among
from otusep._stats.variance import SCOPES, PairScores, estimate_rho, interval, rho_se

METHODS = ("joint", "hanley", "delong", "bootstrap")
SENSITIVITY_RHOS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
Columns = dict[str, Any]
Drawn = Mapping[str, Any] | None  # a kind's replicates, or None if it is turned off


@dataclass(frozen=True)
class Observed(Selection):
    """The selection on the real data, with what the kernel adds to it."""

    knee: int
    baseline: float
    joint_se: Floats  # along the curve; NaN beyond max(100, k̂)
    gain_se: float


def rho_pairs(observed: Selection) -> tuple[Ints, Ints]:
    """The pairs from which ρ is estimated: among the selected OTUs, but 5 to 50 of them."""
    return among(observed.order[: min(max(observed.k, 5), 50)])


def resolve_rho(variance: Mapping[str, Any], observed: Selection, bootstrap: Drawn) -> float:
    if variance["rho"] != "estimate":
        return float(variance["rho"])
    assert bootstrap is not None
    return estimate_rho(bootstrap["top_auc"], *rho_pairs(observed), variance["rho_scope"])


def p_values(observed: Floats, null: Floats) -> Floats:
    """(1 + the number of null values at least as high) / (1 + B)"""
    below = np.searchsorted(np.sort(null), observed - EQUAL)
    return (1 + len(null) - below) / (1 + len(null))


def permutation_tests(observed: Selection, baseline: float, null: Drawn) -> tuple[Floats, float]:
    """Each OTU's family-wise p-value, and the p-value of the gain of S."""
    if null is None:
        return np.full(len(observed.order), np.nan), np.nan
    gain = np.array([observed.separability - baseline])
    return (
        p_values(observed.scores - baseline, null["top_score"] - null["baseline"]),
        float(p_values(gain, null["separability"] - null["baseline"])[0]),
    )


def _limits(replicates: Floats, confidence: float, method: Any = "linear") -> Floats:
    tail = (1 - confidence) / 2
    return np.quantile(replicates, [tail, 1 - tail], axis=0, method=method)


def stability(m: int, bootstrap: Drawn, confidence: float) -> Columns:
    """By OTU: how often a replicate selects it, and the percentile limits of its rank."""
    if bootstrap is None:
        return dict.fromkeys(("selection_frequency", "rank_low", "rank_high"), np.full(m, np.nan))
    low, high = _limits(bootstrap["rank"], confidence, "inverted_cdf")
    frequency = (bootstrap["rank"] <= bootstrap["k"][:, None]).mean(axis=0)
    return {"selection_frequency": frequency, "rank_low": low, "rank_high": high}


def curve_table(
    scores: PairScores, observed: Observed, bootstrap: Drawn, variance: Mapping[str, Any]
) -> Columns:
    """S_k with the chosen method's interval, then the SE by each method."""
    curve, confidence = observed.curve, variance["confidence"]
    rho, empty = resolve_rho(variance, observed, bootstrap), np.full(len(curve), np.nan)
    se = {"joint": observed.joint_se}
    for method in ("hanley", "delong"):
        each = scores.variance(method, rho)
        se[method] = rho_se(each, observed.order, rho, variance["rho_scope"], len(curve) + 1)
    se["bootstrap"] = bootstrap["curve"].std(axis=0, ddof=1) if bootstrap else empty
    percentiles = _limits(bootstrap["curve"], confidence) if bootstrap else (empty, empty)
    low, high = interval(curve, se[variance["method"]], confidence)
    return {
        "separability": curve,
        "se": se[variance["method"]],
        "ci_low": low,
        "ci_high": high,
        **{f"se_{method}": se[method] for method in METHODS},
        "percentile_low": percentiles[0],
        "percentile_high": percentiles[1],
    }


def sensitivity(
    scores: PairScores, observed: Selection, bootstrap: Drawn, variance: Mapping[str, Any]
) -> list[Columns]:
    """The interval of S at k̂ by the two ρ methods, over a grid of ρ and the estimated one."""
    rows = []
    for scope in SCOPES:
        rhos = [(rho, False) for rho in SENSITIVITY_RHOS]
        if bootstrap:
            estimate = {"rho": "estimate", "rho_scope": scope}
            rhos.append((resolve_rho(estimate, observed, bootstrap), True))
        for method in ("hanley", "delong"):
            for rho, estimated in sorted(rhos):
                se = rho_se(scores.variance(method, rho), observed.order, rho, scope, observed.k)
                low, high = interval(observed.separability, se[-1], variance["confidence"])
                setting = {"method": method, "rho_scope": scope, "rho": rho, "estimated": estimated}
                rows.append(setting | {"se": se[-1], "ci_low": low, "ci_high": high})
    return rows
