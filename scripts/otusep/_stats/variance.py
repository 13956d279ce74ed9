"""Variances of one pair's AUC and of S_k.

A pair's variance must not depend, to the last bit, on which pairs share its shard. So its sums
run along contiguous rows: a matrix product would round by the matrix's shape.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from otusep._records import Floats, Ints
from otusep._stats.triangle import count_pairs, number

SCOPES = ("shared", "all")


@dataclass(frozen=True)
class PairScores:
    """The screen's result, an entry for each pair."""

    auc: Floats
    delong: Floats
    hanley_own: Floats  # Hanley's variance if the class pairs were uncorrelated
    hanley_cross: Floats  # what a correlation of 1 between them would add
    unconverged: int

    def variance(self, method: str, rho: float) -> Floats:
        """Hanley's if that is the method, otherwise DeLong's."""
        return self.hanley_own + rho * self.hanley_cross if method == "hanley" else self.delong


def hanley_parts(class_auc: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """`hanley_own` and `hanley_cross` from AUC(c, d), shaped (pairs, C, C)."""
    a, classes = np.ascontiguousarray(class_auc), len(sizes)
    # The mean of Q₁ and Q₂ is the mean over the two choices of positive class.
    excess = (a / (2 - a) + 2 * a**2 / (1 + a)) / 2 - a**2
    each = (a * (1 - a) + (sizes[:, None] + sizes - 2) * excess) / np.outer(sizes, sizes)
    each = np.maximum(each, 0) * (1 - np.eye(classes))
    twice = each.sum(axis=(1, 2))
    cross = (np.sqrt(each).sum(axis=2) ** 2).sum(axis=1) - twice
    return twice / 2 / count_pairs(classes) ** 2, np.maximum(cross, 0) / count_pairs(classes) ** 2


def delong(phi: Floats, labels: Ints, subjects: Ints) -> Floats:
    """DeLong's variance for each row of placements, shaped (rows, n).

    Deviations are summed by subject before squaring (Obuchowski 1997); with one sample a
    subject that is the usual formula.
    """
    member = labels[:, None] == np.arange(labels.max() + 1)
    sizes = member.sum(axis=0)
    groups = np.array([len(np.unique(subjects[column])) for column in member.T])
    means = np.column_stack([phi.compress(column, axis=1).mean(axis=1) for column in member.T])
    influence = phi - means.take(labels, axis=1)
    influence *= (np.sqrt(groups / (groups - 1)) / sizes)[labels]
    order = np.argsort(subjects, kind="stable")
    starts = np.flatnonzero(np.diff(subjects[order], prepend=-1))
    if len(starts) < len(subjects):
        influence = np.add.reduceat(influence.take(order, axis=1), starts, axis=1)
    return np.square(influence).sum(axis=1)


def rho_se(variance: Floats, order: Ints, rho: float, scope: str, k_max: int) -> Floats:
    """The SE of S_k for k = 2 to `k_max`, when pairs in `scope` correlate at `rho`."""
    by_otu = np.zeros(k_max)  # for each OTU so far, the sum of its pairs' SDs
    own, se = 0.0, np.empty(k_max - 1)
    for last in range(1, k_max):
        added = variance[number(len(order), order[last], order[:last])]
        own += added.sum()
        by_otu[:last] += np.sqrt(added)
        by_otu[last] = np.sqrt(added).sum()
        cross = by_otu @ by_otu - 2 * own if scope == "shared" else (by_otu.sum() / 2) ** 2 - own
        se[last - 1] = np.sqrt(max(own + rho * cross, 0)) / count_pairs(last + 1)
    return se


def estimate_rho(replicates: Floats, first: Ints, second: Ints, scope: str) -> float:
    """The mean correlation of the pairs' AUCs (columns) in `scope`, at least 0.

    A pair whose AUC never varies has no correlation, and takes no part.
    """
    centred = replicates - replicates.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    varies = length > 1e-12
    unit, first, second = centred[:, varies] / length[varies], first[varies], second[varies]
    if scope == "all":
        groups = [unit]
    else:
        groups = [unit[:, (first == o) | (second == o)] for o in np.union1d(first, second)]
    total = sum((group.sum(axis=1) ** 2).sum() - group.shape[1] for group in groups)
    count = sum(2 * count_pairs(group.shape[1]) for group in groups)
    return float(np.clip(total / count, 0, 1)) if count else 0.0


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def interval(
    value: Floats | float, se: Floats | float, confidence: float, floor: float = 0.0
) -> tuple[Floats, Floats]:
    """value ± z·SE, kept between `floor` and 1."""
    margin = normal_quantile(confidence) * np.asarray(se)
    return np.clip(value - margin, floor, 1), np.clip(value + margin, floor, 1)
