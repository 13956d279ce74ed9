"""Make sequencing depth unrelated to the outcome, and tell when it is not."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from otusep._base.records import Floats, Ints
from otusep._design.linear import Contrast, Layout, basis, questions, with_intercept
from otusep._design.outcomes.base import Outcome


@dataclass(frozen=True)
class Reads:
    """A table in units of the least that each sample could show.

    Counts stay as they are. Proportions that were made from counts become those counts again.
    Any other row is divided by its detection limit, its smallest non-zero value.
    """

    values: Floats  # (n, m)
    counted: bool  # whether the values are reads
    units: Floats  # (m,): what one read is worth; next to nothing for a level that is never zero

    @classmethod
    def of(cls, table: Floats, is_counts: bool) -> "Reads":
        if is_counts:
            return cls(table, True, np.ones(table.shape[1]))
        smallest, step, regular = map(np.array, zip(*map(_spacing, table), strict=True))
        # A step far below the smallest value is the file's rounding, not one read.
        if regular.mean() >= 0.8 and np.median(smallest / step) < 3.5:
            return cls.of(np.round(table / np.where(regular, step, smallest)[:, None], 6), True)
        values = table / smallest[:, None]
        # A taxon's lowest level is one read only if zeros are common.
        graininess = np.clip(5 * np.mean(values == 0, axis=0), 1e-6, 1)
        return cls(values, False, _lowest(values) * graininess)

    def above_floor(self) -> tuple["Reads", int]:
        """Without any pseudocount or background, and the number of taxa that had one.

        A floor is a count that many samples have and hardly any falls below, which reads never
        do. It does not follow depth, so its share would.
        """
        n = len(self.values)
        low = np.partition(self.values, n // 20, axis=0)[n // 20].copy()
        at, below = (self.values == low).sum(axis=0), (self.values < low).sum(axis=0)
        floors = np.where((at >= max(20, n / 4)) & (below <= at / 10) & (at < n), low, 0)
        if not (self.counted and floors.any()):
            return self, 0
        if self.values.min() in floors:  # a pseudocount is in the common taxa too
            floors = np.maximum(floors, self.values.min())
        above = replace(self, values=np.maximum(self.values - floors, 0))
        return above, int(np.count_nonzero(floors))


def _lowest(values: Floats) -> Floats:
    return values.min(axis=0, where=values > 0, initial=values.max())


def _spacing(row: Floats) -> tuple[float, float, bool]:
    """The smallest value, the least step between low values, and whether they are its multiples."""
    low = np.unique(row[row > 0])[:12]
    if not len(low):
        return 1.0, 1.0, True
    gaps = np.diff(low, prepend=0)
    step = gaps[gaps > 1e-6 * low].min()
    multiples = low[:6] / step
    return low[0], step, bool(np.abs(multiples - multiples.round()).max() < 0.1)


def retention(depth: Floats, labels: Ints, terms: Floats, covariates: Floats) -> Floats:
    """The share of its reads that each sample keeps, so that depth says nothing of the outcome.

    Every quantile of depth comes down to that of the shallowest group. Then any trend that is
    left along the terms, given the covariates, is taken off too.
    """
    observed = np.log(depth)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    curves = [
        ((np.arange(len(rows)) + 0.5) / len(rows), np.sort(observed[rows])) for rows in groups
    ]
    target = observed.copy()
    for rows, (places, ordered) in zip(groups, curves, strict=True):
        lowest = np.min([np.interp(places, *curve) for curve in curves], axis=0)
        first, last = (np.searchsorted(ordered, observed[rows], side) for side in ("left", "right"))
        running = np.concatenate([[0], np.cumsum(lowest)])
        target[rows] = (running[last] - running[first]) / (last - first)  # equal depths stay equal
    fixed = basis(with_intercept(covariates))
    free = terms - fixed @ (fixed.T @ terms)
    trend = terms @ (np.linalg.pinv(free.T @ free + 1e-9 * np.eye(free.shape[1])) @ free.T @ target)
    target -= trend
    return np.exp(target - observed - (target - observed).max())


def match_depth(
    table: Floats,
    is_counts: bool,
    outcome: Outcome,
    rng: np.random.Generator,
    covariates: Floats | None = None,
) -> Floats:
    """The table (n, m), thinned until total depth is unrelated to the outcome.

    Reads are dropped at random; values that are not reads become zero below a raised detection
    limit. Proportions keep their row sums. No sample ends up empty, but an OTU can.
    """
    covariates = np.empty((len(table), 0)) if covariates is None else covariates
    reads = Reads.of(table, is_counts)
    depth = np.maximum(reads.values.sum(axis=1), 1)
    kept = retention(depth, outcome.labels, outcome.terms(covariates), covariates)[:, None]
    if reads.counted:
        thinned = rng.binomial(np.rint(reads.values).astype(np.int64), kept).astype(float)
    else:
        limits = np.where(np.all(table, axis=0), 0, _lowest(reads.values) * (1 - 1e-9))
        thinned = np.where(reads.values * kept >= limits, reads.values, 0)
        # A shallow sample always has one value at its limit, so the others keep one more too.
        spared = np.arange(len(table)), (reads.values - thinned).argmax(axis=1)
        thinned[spared] = reads.values[spared]
    emptied = np.flatnonzero(~thinned.any(axis=1) & table.any(axis=1))
    thinned[emptied, table[emptied].argmax(axis=1)] = 1
    if is_counts:
        return thinned
    return thinned * (table.sum(axis=1) / np.maximum(thinned.sum(axis=1), 1))[:, None]


@dataclass(frozen=True)
class Imbalance:
    """Depth is related to the outcome. For proportions, depth is total / detection limit."""

    ratio: float  # of the two medians
    deepest: str  # a group's name
    shallowest: str
    deepest_median: float
    shallowest_median: float


def depth_imbalance(
    table: Floats, is_counts: bool, outcome: Outcome, subjects: Ints
) -> Imbalance | None:
    """None unless the groups' median depths differ 1.2 times at p ≤ 0.01, or 1.4 at p ≤ 0.05."""
    if not is_counts and table.all():
        return None  # nothing fell below a detection limit
    depth = np.maximum(Reads.of(table, is_counts).values.sum(axis=1), 1)
    nothing = np.empty((len(table), 0))
    terms = outcome.terms(nothing)
    medians = {
        name: float(np.median(depth[rows])) for name, rows in _bands(outcome, terms) if rows.any()
    }
    deepest, shallowest = (
        max(medians, key=medians.__getitem__),
        min(medians, key=medians.__getitem__),
    )
    ratio = medians[deepest] / medians[shallowest]

    tamed = np.log(np.clip(depth, *np.quantile(depth, [0.1, 0.9])))[:, None]
    contrasts = [
        Contrast(q, terms, nothing, Layout(subjects, 0.5)) for q in questions(outcome, terms)
    ]
    tails = [stdtr(c.df, -abs(c.t(tamed)[0])) for c in contrasts if c.estimable]
    p = 2 * len(tails) * min(tails) if tails else 1
    if (ratio >= 1.2 and p <= 0.01) or (ratio >= 1.4 and p <= 0.05):
        return Imbalance(ratio, deepest, shallowest, medians[deepest], medians[shallowest])
    return None


def _bands(outcome: Outcome, terms: Floats) -> list[tuple[str, NDArray[np.bool_]]]:
    """The outcome's groups, or two halves where those do not follow it."""
    if outcome.kind != "survival" and len(outcome.groups) > 1:
        return [(str(name), outcome.labels == label) for label, name in enumerate(outcome.groups)]
    high = terms[:, 0] > np.median(terms)
    names = ("late or no event", "early event") if outcome.kind == "survival" else ("low", "high")
    return [(names[0], ~high), (names[1], high)]
