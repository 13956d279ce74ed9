"""A fitted model, and the multinomial likelihood behind it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._records import Floats, Ints


class Samples(NamedTuple):
    clr: Floats  # (n, m)
    covariates: Floats  # (n, p)
    labels: Ints  # (n,), with every class from 0 to C − 1
    subjects: Ints  # (n,)

    def take(self, chosen: NDArray) -> "Samples":
        return Samples(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Model:
    """The fit at one λ, in the data's units. Of two classes, the first has no log-ratios."""

    ratios: Ints  # (r, 3): class, numerator OTU, denominator OTU
    ratio_coefficients: Floats  # (r,)
    coefficients: Floats  # (C, m), each row adding to zero
    covariate_means: Floats  # (p,)
    covariate_coefficients: Floats  # (C, p), for covariates less their means
    intercepts: Floats  # (C,)
    converged: bool

    @property
    def n_ratios(self) -> int:
        """The log-ratios in use, counting once those that several classes share."""
        return len(np.unique(self.ratios[:, 1] * self.coefficients.shape[1] + self.ratios[:, 2]))

    @property
    def n_otus(self) -> int:
        return int(self.coefficients.any(axis=0).sum())

    def scores(self, samples: Samples) -> Floats:
        """Each class's log-contrast (n, C), without intercept and covariates."""
        return samples.clr @ self.coefficients.T

    def logits(self, samples: Samples) -> Floats:
        adjustment = (samples.covariates - self.covariate_means) @ self.covariate_coefficients.T
        return self.scores(samples) + adjustment + self.intercepts


def log_softmax(logits: Floats, axis: int = 1) -> Floats:
    shifted = logits - logits.max(axis=axis, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=axis, keepdims=True))


def log_odds(logits: Floats) -> Floats:
    """Each class against the rest (n, C), for ranking: ties stay ties and nothing saturates."""
    rest = [np.logaddexp.reduce(np.delete(logits, c, 1), axis=1) for c in range(logits.shape[1])]
    return np.round(logits - np.column_stack(rest), 9)


def covariance_root(probabilities: Floats) -> Floats:
    """For probabilities (C, n), an array (C, C − 1, n) with R·Rᵀ = diag(p) − p·pᵀ per sample."""
    p = np.maximum(probabilities, 1e-100)
    tails = np.cumsum(p[::-1], axis=0)[::-1]
    root = np.zeros((len(p), len(p) - 1, p.shape[1]))
    for c in range(len(p) - 1):
        root[c, c] = np.sqrt(p[c] * tails[c + 1] / tails[c])
        root[c + 1 :, c] = -root[c, c] * p[c + 1 :] / tails[c + 1]
    return root


def whitening(covariates: Floats) -> Floats:
    """A matrix (p, q) that makes centred covariates uncorrelated with variance 1.

    Constant and redundant directions get no column, and the units play no part.
    """
    spread = covariates.std(axis=0)
    varies = spread > 1e-12 * np.abs(covariates).max(axis=0)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
    standard = (covariates - covariates.mean(axis=0)) * scale / np.sqrt(len(covariates))
    _, sizes, directions = np.linalg.svd(standard, full_matrices=False)
    return scale[:, None] * directions[sizes > 1e-7].T / sizes[sizes > 1e-7]
