"""Choose λ by cross-validated deviance, with glmnet's conventions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from otusep._records import Floats, Ints
from otusep._signature.model import Model, Samples, log_softmax
from otusep._signature.solver import ROUGH, Solver

_PATH_LENGTH = 100
_SMALLEST_SHARE = 0.01
_SMALLEST_PROBABILITY = 1e-5
# The path ends this many steps or more after the minimum, once more than one SE above it.
_PATIENCE = 10


@dataclass(frozen=True)
class Curve:
    """The held-out deviance per sample, by falling λ."""

    lambdas: Floats
    deviance: Floats
    se: Floats
    converged: bool

    @property
    def lambda_min(self) -> float:
        return float(self.lambdas[self._lowest])

    @property
    def lambda_1se(self) -> float:
        return float(self.lambdas[np.argmax(self._near_lowest)])

    @property
    def past_minimum(self) -> bool:
        return len(self.lambdas) - self._lowest > _PATIENCE and not self._near_lowest[-1]

    @property
    def _near_lowest(self) -> NDArray[np.bool_]:
        return self.deviance <= self.deviance[self._lowest] + self.se[self._lowest]

    @property
    def _lowest(self) -> int:
        """Of deviances that are equal up to rounding, that of the sparsest model."""
        return int(np.argmax(self.deviance <= self.deviance.min() + 1e-9))


def lambda_path(lambda_max: float) -> Floats:
    return lambda_max * _SMALLEST_SHARE ** np.linspace(0, 1, _PATH_LENGTH)


def cross_validate(
    samples: Samples, folds: Ints, alpha: float, lambdas: Floats, reach: float = np.inf
) -> Curve:
    """Walk down `lambdas` in all folds at once, until past both the minimum and `reach`."""
    held_out = [folds == fold for fold in range(folds.max() + 1)]
    parts = [(Solver(samples.take(~held), alpha), samples.take(held)) for held in held_out]
    means, errors, converged = [], [], True
    for count, penalty in enumerate(lambdas, start=1):
        losses = []
        for solver, test in parts:
            model = solver.fit(penalty, ROUGH)
            losses.append(_deviances(model, test))
            converged &= model.converged
        mean, error = _mean_and_se(losses)
        means.append(mean)
        errors.append(error)
        curve = Curve(lambdas[:count], np.array(means), np.array(errors), converged)
        if curve.past_minimum and penalty <= reach:
            break
    return curve


def _deviances(model: Model, test: Samples) -> Floats:
    own = np.exp(log_softmax(model.logits(test))[np.arange(len(test.labels)), test.labels])
    return -2 * np.log(np.clip(own, _SMALLEST_PROBABILITY, 1 - _SMALLEST_PROBABILITY))


def _mean_and_se(losses: list[Floats]) -> tuple[float, float]:
    """The SE is between folds, or between samples if folds have fewer than three."""
    pooled = np.concatenate(losses)
    if len(pooled) < 3 * len(losses):
        return pooled.mean(), pooled.std(ddof=1) / np.sqrt(len(pooled))
    squares = sum(len(loss) * (loss.mean() - pooled.mean()) ** 2 for loss in losses)
    return pooled.mean(), np.sqrt(squares / len(pooled) / (len(losses) - 1))
