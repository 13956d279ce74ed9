"""The arithmetic of the PCA figure: components, ellipses and clusters."""

import math
import warnings

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.cluster.vq import kmeans2

from otusep._records import Floats, Ints

RESTARTS = 10


def components(values: Floats) -> tuple[Floats, Floats]:
    """The samples' first two principal components, and their shares of the variance."""
    centred = values - values.mean(axis=0)
    _, singular, directions = np.linalg.svd(centred, full_matrices=False)
    directions = directions[:2]
    largest = directions[np.arange(2), np.abs(directions).argmax(axis=1)]
    scores = centred @ directions.T * np.sign(largest)
    return scores.round(10), singular[:2] ** 2 / max((singular**2).sum(), 1e-300)


def ellipse(points: Floats, coverage: float = 0.95) -> Floats:
    """The outline that holds `coverage` of a normal distribution fitted to the points."""
    variances, directions = np.linalg.eigh(np.cov(points.T))
    radii = np.sqrt(-2 * math.log(1 - coverage) * variances.clip(0))
    angle = np.linspace(0, 2 * math.pi, 73)
    return points.mean(axis=0) + np.c_[np.cos(angle), np.sin(angle)] * radii @ directions.T


def k_means(values: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The best of several starts."""
    count = min(count, len(np.unique(values.round(9), axis=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        tries = [kmeans2(values, count, 20, minit="++", seed=rng) for _ in range(RESTARTS)]
    errors = [((values - centres[labels]) ** 2).sum() for centres, labels in tries]
    return _by_size(tries[np.argmin(errors)][1])


def ward_clusters(values: Floats, count: int) -> Ints:
    return _by_size(fcluster(ward(values), count, "maxclust"))


def _by_size(labels: Ints) -> Ints:
    """Renumber from 0, the largest cluster first."""
    _, inverse, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[inverse]


def adjusted_rand(one: Ints, other: Ints) -> float:
    """How well two partitions agree: 1 if they are the same, about 0 by chance."""

    def together(labels: Ints) -> float:
        sizes = np.bincount(labels)
        return float((sizes * (sizes - 1)).sum() / 2)

    both = together(one * (other.max() + 1) + other)
    expected = together(one) * together(other) / math.comb(len(one), 2)
    most = (together(one) + together(other)) / 2
    return (both - expected) / (most - expected) if most > expected else 1.0
