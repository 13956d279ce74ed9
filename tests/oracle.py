"""The method, the slow and plain way, on statsmodels and scikit-learn."""

from itertools import combinations, permutations

import numpy as np
from sklearn.metrics import roc_auc_score
from statsmodels.discrete.discrete_model import MNLogit

from otusep._kernel.screen import Data
from otusep._model.design import Design
from otusep._model.outcomes.classes import Classes


def random_design(seed, n=70, m=6, classes=3, terms=2, signal=0.8, subjects=None):
    """Continuous data, in which the first two OTUs and the covariates lean with the class."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n) % classes)
    labels[rng.random(n) < 0.15] = 0  # unequal classes
    clr = rng.normal(size=(n, m))
    clr[:, :2] += signal * np.outer(labels / (classes - 1), [1, -1])
    covariates = rng.normal(size=(n, terms)) + 0.3 * labels[:, None]
    return design_of(clr, labels, covariates, subjects)


def design_of(clr, labels, covariates=None, subjects=None):
    n, m = clr.shape
    covariates = np.empty((n, 0)) if covariates is None else covariates
    return Design(
        samples=np.array([f"s{i:04}" for i in range(n)]),
        otus=np.array([f"o{j:03}" for j in range(m)]),
        terms=np.array([f"x{a}" for a in range(covariates.shape[1])], dtype=str),
        clr=clr - clr.mean(axis=1, keepdims=True),
        outcome=Classes.numbered(labels),
        covariates=covariates,
        subjects=np.arange(n) if subjects is None else subjects,
    )


def whole(design):
    return Data(design.clr, design.labels, design.covariates)


def model_matrix(design, one, other):
    """Without a log-ratio if the two OTUs are the same."""
    z = [] if one == other else [(design.clr[:, one] - design.clr[:, other]).round(9)]
    return np.column_stack([np.ones(len(design.labels)), *z, design.covariates])


def fit(design, one, other, **options):
    x = model_matrix(design, one, other)
    return MNLogit(design.labels, x).fit(disp=False, tol=1e-12, maxiter=200, **options)


def probabilities(design, one, other, trained=None):
    distinct, rows = np.unique(model_matrix(design, one, other), axis=0, return_inverse=True)
    return fit(trained or design, one, other).predict(distinct)[rows.ravel()]


def auc(labels, p):
    return roc_auc_score(labels, p if p.shape[1] > 2 else p[:, 1], multi_class="ovo")


def pair_aucs(design, pairs=None, trained=None):
    pairs = pairs or combinations(range(len(design.otus)), 2)
    return np.array([auc(design.labels, probabilities(design, *pair, trained)) for pair in pairs])


def placements(labels, p):
    """φ, by comparing every two samples."""
    phi, classes = np.zeros(len(labels)), p.shape[1]
    for c, d in permutations(range(classes), 2):
        wins = (1 + np.sign(p[labels == c, c][:, None] - p[labels == d, c])) / 2
        phi[labels == c] += wins.mean(axis=1)
        phi[labels == d] += wins.mean(axis=0)
    return phi / (classes * (classes - 1))


def delong(labels, phi):
    return sum(phi[labels == c].var(ddof=1) / (labels == c).sum() for c in set(labels))
