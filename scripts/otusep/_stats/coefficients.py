"""One pair's coefficients in the user's units, with Wald standard errors."""

import numpy as np

from otusep._records import Design, Floats

# Beyond this SE for a term scaled to unit SD, the likelihood has no maximum: the classes are
# separated, and the coefficient is only where the fit stopped.
_UNBOUNDED = 1e3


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
    return np.where(finite, beta, np.nan)[:, 1:] / spread, np.where(finite, se, np.nan)[
        :, 1:
    ] / spread
