"""The pairs with the highest AUC, and their coefficients with Wald standard errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from otusep._records import Design, Floats, Ints
from otusep._separability.pairs import members

BEST_PAIRS = 20
# Beyond this SE for a term scaled to unit SD, the likelihood has no maximum: the classes are
# separated, and the coefficient is only where the fit stopped.
_UNBOUNDED = 1e3


@dataclass(frozen=True)
class BestPairs:
    """A row for each pair, the best first."""

    numbers: Ints
    class_auc: Floats  # a column for each two classes
    estimate: Floats  # (pairs, C − 1, 1 + p): the log-ratio, then the covariates, in their units
    se: Floats


def best_pairs(design: Design, auc: Floats) -> BestPairs:
    numbers = np.argsort(-auc.round(12), kind="stable")[:BEST_PAIRS]
    first, second = members(len(design.otus), numbers)
    screen: Any = design.screen()
    c, d = np.triu_indices(len(design.groups), 1)
    fits = [
        coefficients(design, *pair, screen.logits(*pair))
        for pair in zip(first, second, strict=True)
    ]
    return BestPairs(numbers, screen.details(first, second).class_auc[:, c, d], *np.stack(fits, 1))


def coefficients(design: Design, one: int, other: int, logits: Floats) -> tuple[Floats, Floats]:
    """Estimates and SEs from fitted `logits`, shaped (C − 1, 1 + p): the log-ratio, then X.

    Both are NaN where no finite estimate exists. With repeated samples the SEs are
    cluster-robust, by subject.
    """
    terms = np.column_stack([design.clr[:, one] - design.clr[:, other], design.covariates])
    spread = np.where(terms.std(axis=0) > 1e-9, terms.std(axis=0), np.inf)
    x = np.column_stack([np.ones(len(terms)), (terms - terms.mean(axis=0)) / spread])
    beta = np.linalg.lstsq(x, logits[:, 1:], rcond=1e-9)[0].T
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    p = (odds / odds.sum(axis=1, keepdims=True))[:, 1:]
    weights = p[:, :, None] * (np.eye(p.shape[1]) - p[:, None, :])
    information = np.einsum("ikh,ia,ib->kahb", weights, x, x).reshape(beta.size, beta.size)
    covariance = np.linalg.inv(information + 1e-9 * np.eye(beta.size))
    finite = np.abs(np.diag(covariance)).reshape(beta.shape) < _UNBOUNDED**2
    n_subjects = design.subjects.max() + 1
    if n_subjects < len(x):
        residual = (design.labels[:, None] == np.arange(1, logits.shape[1])) - p
        score = np.zeros((n_subjects, beta.size))
        np.add.at(score, design.subjects, (residual[:, :, None] * x[:, None]).reshape(len(x), -1))
        covariance = covariance @ score.T @ score @ covariance * n_subjects / (n_subjects - 1)
    se = np.sqrt(np.abs(np.diag(covariance))).reshape(beta.shape)
    beta, se = np.where(finite, [beta, se], np.nan)[:, :, 1:] / spread
    return beta, se
