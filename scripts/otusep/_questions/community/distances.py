"""How far apart every two samples are, and a map of them."""

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import pdist, squareform

from otusep._base.records import Floats, Ints

MOST_SAMPLES = 2000  # a matrix of their distances takes 32 MB
FEWEST_OF_A_CELL = 50  # that are drawn from a larger study
PSEUDOCOUNT = 0.5  # reads, added before the logs of Aitchison's distance if there are zeros
_BLOCK = 256  # features at a time


def as_shares(table: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(table / np.maximum(table.sum(axis=1), 1e-300)[:, None])


def bray_curtis(table: sparse.csr_array) -> Floats:
    """Compute the distances (n, n) of shares: 1 − Σ min(x, y) = 1 − Σ (x + y − |x − y|) / 2.

    The sum runs over blocks of features that are about equally common. A block adds to it only
    for the samples that have any of its features, which for rare ones are few.
    """
    shares = as_shares(table).tocsc()
    by_prevalence = np.argsort(np.diff(shares.indptr), kind="stable")
    shared = np.zeros((table.shape[0],) * 2)
    for start in range(0, table.shape[1], _BLOCK):
        block = shares[:, by_prevalence[start : start + _BLOCK]]
        if len(rows := np.unique(block.indices)) > 1:
            values = block.toarray(order="C")[rows]
            totals, apart = values.sum(axis=1), squareform(pdist(values, "cityblock"))
            shared[np.ix_(rows, rows)] += (totals[:, None] + totals - apart) / 2
    np.fill_diagonal(shared, 1)
    return (1 - shared).clip(0)


def gower(distances: Floats) -> Floats:
    """Compute the inner products (n, n) of points around their centroid that lie so far apart."""
    return centred(-0.5 * distances**2)


def centred(gram: Floats) -> Floats:
    means = gram.mean(axis=0)
    return gram - means - means[:, None] + means.mean()


def aitchison_gram(table: sparse.csr_array) -> Floats:
    """Compute `gower` of Aitchison's distances, which are Euclidean, directly from the clr."""
    values = table.toarray()
    logs = np.log(values if values.all() else values + PSEUDOCOUNT)
    clr = logs - logs.mean(axis=1, keepdims=True)
    clr -= clr.mean(axis=0)
    return clr @ clr.T


def principal_coordinates(gram: Floats) -> tuple[Floats, Floats]:
    """Compute the first two axes (n, 2), and the share of the variation along each.

    Each is turned so that its most extreme sample is positive.
    """
    n = len(gram)
    variances, axes = linalg.eigh(gram, subset_by_index=[n - 2, n - 1])
    variances, axes = variances[::-1].clip(0), axes[:, ::-1]
    signs = np.sign(axes[np.abs(axes).round(9).argmax(axis=0), [0, 1]])
    return axes * signs * np.sqrt(variances), variances / max(np.trace(gram), 1e-300)


def bounded_sample(cells: Ints, subjects: Ints, rng: np.random.Generator) -> Ints:
    """Draw about `MOST_SAMPLES` rows, the same share of each cell; all rows of a smaller study.

    A subject's samples are drawn together, unless the subjects are few and large.
    """
    n = len(cells)
    if n <= MOST_SAMPLES:
        return np.arange(n)
    lots = rng.random(n)
    if len(np.unique(subjects)) * MOST_SAMPLES / n >= FEWEST_OF_A_CELL:
        lots = lots[subjects]
    drawn = []
    for cell in np.unique(cells):
        rows = np.flatnonzero(cells == cell)
        count = max(FEWEST_OF_A_CELL, len(rows) * MOST_SAMPLES // n)
        drawn.append(rows[np.argsort(lots[rows], kind="stable")[:count]])
    return np.sort(np.concatenate(drawn))
