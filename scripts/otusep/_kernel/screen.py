"""The kernel's Python face: lay out one data set, then score any pairs of its OTUs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._kernel import buckets, logit, network, pairs
from otusep._kernel.simd import BYTES, aligned
from otusep._records import Floats, Ints


class Data(NamedTuple):
    """Samples to fit or score. Every class from 0 to the highest label must occur."""

    clr: Floats  # (n, m)
    labels: Ints  # (n,)
    covariates: Floats  # (n, p), without an intercept; may be constant or collinear
    copies: Ints | None = None  # how often each sample counts, at least once


@dataclass(frozen=True)
class Details:
    """A row for each pair, with samples and classes in the caller's order."""

    auc: Floats
    converged: NDArray[np.bool_]
    class_auc: Floats  # (pairs, C, C): AUC(c, d), symmetric
    phi: Floats  # (pairs, n): the sum of a sample's placements, over C(C − 1)


class Adjustment:
    """An orthonormal basis of the covariates, and each OTU's regression on it.

    Neither changes the fitted probabilities. They free the fit from the covariates' units,
    keep it well conditioned, and turn a log-ratio collinear with the covariates into zeros.
    """

    def __init__(self, clr: Floats, covariates: Floats, copies: Ints) -> None:
        share = copies / copies.sum()
        self._origin = covariates[0]
        columns = np.column_stack([np.ones(len(clr)), covariates - self._origin])
        recipes: list[Floats] = []
        for a, recipe in enumerate(np.eye(columns.shape[1])):
            for earlier in recipes * 2:  # Gram–Schmidt twice is accurate to rounding
                recipe = recipe - earlier * (share * (columns @ earlier) @ (columns @ recipe))
            length = np.sqrt(share @ (columns @ recipe) ** 2)
            if length > 1e-9 * np.sqrt(share @ columns[:, a] ** 2):
                recipes.append(recipe / length)
        self._recipes = np.array(recipes)
        self._slopes = (self.basis(covariates) * share) @ clr

    def basis(self, covariates: Floats) -> Floats:
        """(columns, n), the intercept first."""
        return self._recipes[:, :1] + self._recipes[:, 1:] @ (covariates - self._origin).T

    def residuals(self, clr: Floats, basis: Floats) -> Floats:
        """(m, n)"""
        return clr.T - self._slopes.T @ basis


def checked_pairs(first: Ints, second: Ints, n_otus: int) -> tuple[Ints, Ints]:
    first, second = (np.array(side, np.int64) for side in (first, second))
    for side in (first, second):  # compiled code checks no bounds
        if side.shape != first.shape or ((side < 0) | (side >= n_otus)).any():
            raise IndexError("pairs must be column numbers of the data")
    return first, second


def _canonical_order(data: Data, copies: Ints) -> tuple[Ints, Ints]:
    """An order of the samples, and a place for each class, that follow from the values alone.

    Sums in single precision depend on their order; this way the caller's order cannot matter.
    """
    order = np.argsort(data.clr.var(axis=1), kind="stable")
    first = np.unique(data.labels[order], return_index=True)[1]
    return order, np.argsort(np.lexsort((first, np.bincount(data.labels, copies))))


class Screen:
    """Scores OTU pairs, given as two arrays of column numbers, on one data set.

    An OTU paired with itself gives the covariate-only model. With `trained`, the
    coefficients are those fitted there, and only the scoring uses `data`.
    """

    def __init__(self, data: Data, trained: "Screen | None" = None) -> None:
        copies = np.ones(len(data.labels), np.int64) if data.copies is None else data.copies
        order, places = _canonical_order(data, copies)
        self.n_samples, self.n_otus = data.clr.shape
        self._trained = trained
        self._places: Ints = trained._places if trained else places
        order = order[np.argsort(self._places[data.labels[order]], kind="stable")]
        self._rows = np.argsort(order)
        clr, covariates, copies = data.clr[order], data.covariates[order], copies[order]
        self._adjustment: Adjustment = (
            trained._adjustment if trained else Adjustment(clr, covariates, copies)
        )
        basis = self._adjustment.basis(covariates)
        labels = self._places[data.labels[order]]
        if len(np.unique(labels)) != len(self._places):
            raise ValueError("every class needs a sample")
        self._work = _lay_out(self._adjustment.residuals(clr, basis), basis, labels, copies)
        self._batch = network.allocate(self._work.buckets, adjusted=len(basis) > 1)

    def auc(self, first: Ints, second: Ints) -> tuple[Floats, int]:
        """Each pair's AUC, and how many fits hit the iteration limit."""
        out = self._run(first, second, detailed=self._trained is not None)
        return out.auc, int(np.count_nonzero(~out.converged))

    def baseline(self) -> Details:
        """The covariate-only model, as one pair."""
        return self.details(np.zeros(1, np.int64), np.zeros(1, np.int64))

    def details(self, first: Ints, second: Ints) -> Details:
        """As `auc`, with what variances need. Takes 16 bytes for each pair and sample."""
        out, classes = self._run(first, second, detailed=True), len(self._places)
        both = 1 if classes == 2 else 2  # how many directions the kernel scored
        directed = out.directed[:, self._places][:, :, self._places]
        phi = out.placements.take(self._rows, axis=1)
        phi *= 2 / (both * classes * (classes - 1))
        return Details(out.auc, out.converged, (directed + directed.swapaxes(1, 2)) / both, phi)

    def logits(self, one: int, other: int) -> Floats:
        """(n, C): the fitted log odds of each class against class 0, for one pair."""
        beta = self._run(np.array([one]), np.array([other]), detailed=True).beta[0]
        x = np.vstack([self._work.exact.x[:-1], self._work.logs[one] - self._work.logs[other]])
        logits = np.pad(x.T @ beta.reshape(len(x), -1), ((0, 0), (1, 0)))
        logits = logits[self._rows][:, self._places]
        return logits - logits[:, :1]

    def _run(self, first: Ints, second: Ints, detailed: bool) -> pairs.Output:
        first, second = checked_pairs(first, second, self.n_otus)
        rows, classes = len(first) * detailed, len(self._places)
        out = pairs.Output(
            auc=np.empty(len(first)),
            converged=np.ones(len(first), np.bool_),
            beta=np.zeros((rows, len(self._work.exact.beta))),
            directed=np.zeros((rows, classes, classes)),
            placements=np.zeros((rows, self.n_samples)),
        )
        if self._trained:
            fitted = self._trained._run(first, second, detailed=True)
            out = out._replace(beta=fitted.beta, converged=fitted.converged)
        frozen = self._trained is not None
        pairs.logit_aucs(self._work, self._batch, first, second, frozen, out)
        return out


def _lay_out(logs: Floats, basis: Floats, labels: Ints, copies: Ints) -> pairs.Workspace:
    """Pad the samples to whole vectors with weightless copies of the last one."""
    n = len(labels)
    slots = np.arange(n + -n % (BYTES // 4))
    rows = np.minimum(slots, n - 1)
    x = aligned(np.vstack([basis, np.zeros(n)])[:, rows])
    single = aligned(x, np.float32)
    weight = np.where(slots < n, copies[rows], 0.0)
    target = (labels[rows] == np.arange(1, labels[-1] + 1)[:, None]) * weight
    return pairs.Workspace(
        logs=aligned(logs[:, rows]),
        exact=logit.allocate(x, weight, target),
        quick=logit.allocate(single, weight, target),
        start=logit.allocate(single, weight, target),
        buckets=buckets.allocate(labels, copies, len(weight)),
        scores=aligned(np.zeros((len(target) + 1, len(weight)))),
    )
