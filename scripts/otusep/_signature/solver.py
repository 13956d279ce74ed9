"""Follow the elastic-net solution down the λ path, by proximal Newton steps.

Each step works on the terms in use and those about to enter. A fit ends only when the
optimality conditions hold for every pair of OTUs.
"""

from typing import NamedTuple

import numpy as np

from otusep._records import Floats
from otusep._signature.model import Model, Samples, covariance_root, log_softmax, whitening
from otusep._signature.pairs import Pairs, Terms
from otusep._signature.quadratic import soft_threshold, solve_quadratic

# Tolerances bound the violation of the optimality conditions, as a share of αλ.
PRECISE = 1e-7
ROUGH = 1e-4
_SMALLEST_GRADIENT = 1e-10
_MAX_STEPS = 100
_LONGEST_STRIDE = 0.8  # warm starts lower λ by at most this factor
_ABOUT_TO_ENTER = 0.99  # a gradient, as a share of αλ


class _Point(NamedTuple):
    terms: Terms  # sorted by key
    theta: Floats  # on log-ratios of variance 1
    gamma: Floats  # (C, 1 + q), on the intercept and the whitened covariates


class Solver:
    """The model on one set of samples. It starts at the fit without log-ratios."""

    def __init__(self, samples: Samples, alpha: float) -> None:
        n, self._m = samples.clr.shape
        self._alpha = alpha
        self._n_classes = int(samples.labels.max()) + 1
        self._outcome = samples.labels == np.arange(self._n_classes)[:, None]
        self._clr_means = samples.clr.mean(axis=0)
        self._centred = np.ascontiguousarray((samples.clr - self._clr_means).T)
        self._covariate_means = samples.covariates.mean(axis=0)
        self._whitening = whitening(samples.covariates)
        whitened = (samples.covariates - self._covariate_means) @ self._whitening
        self._free = np.vstack([np.ones(n), whitened.T])
        self._pairs = Pairs(self._centred)

        nothing = self._pairs.terms(np.zeros(0, dtype=np.int64))
        self._point = _Point(nothing, np.zeros(0), np.zeros((self._n_classes, len(self._free))))
        self._converged = True
        self._minimise(1e9, _SMALLEST_GRADIENT)
        self.baseline = self._model()

        gradient = self._gradients(self._log_probabilities(self._point))[0]
        steepest = self._pairs.terms(self._pairs.steepest(gradient, 0, 64))
        self.lambda_max = (
            float(np.abs(steepest.differences(gradient.ravel())).max(initial=0)) / alpha
        )
        self._penalty = self.lambda_max
        self._earlier = (self._penalty, self._point)

    def fit(self, penalty: float, tolerance: float = PRECISE) -> Model:
        """The solution at λ = `penalty`. Calls are fastest in falling order of λ."""
        if penalty >= self.lambda_max:
            return self.baseline
        while self._penalty * _LONGEST_STRIDE > max(penalty, _SMALLEST_GRADIENT):
            self._move(self._penalty * _LONGEST_STRIDE, ROUGH)
        self._move(penalty, tolerance)
        return self._model()

    def _move(self, penalty: float, tolerance: float) -> None:
        """Start from where the last two solutions point, if that is better than the last."""
        (earlier_penalty, earlier), last = self._earlier, self._point
        self._earlier = (self._penalty, last)
        if earlier_penalty > self._penalty > penalty:
            reach = min(
                np.log(penalty / self._penalty) / np.log(self._penalty / earlier_penalty), 1
            )
            theta = last.theta + reach * (last.theta - _theta_on(last.terms, earlier))
            theta[theta * last.theta < 0] = 0
            ahead = _Point(last.terms, theta, last.gamma + reach * (last.gamma - earlier.gamma))
            self._point = min(last, ahead, key=lambda point: self._evaluate(point, penalty)[0])
        self._penalty = penalty
        self._minimise(penalty, max(tolerance * self._alpha * penalty, _SMALLEST_GRADIENT))

    def _minimise(self, penalty: float, tolerance: float) -> None:
        l1, l2 = self._alpha * penalty, (1 - self._alpha) * penalty
        value, log_p = self._evaluate(self._point, penalty)
        self._converged = False
        for _ in range(_MAX_STEPS):
            gradient, free_gradient = self._gradients(log_p)
            point = self._working_set(gradient, l1)
            slope = point.terms.differences(gradient.ravel()) - l2 * point.theta
            off = np.where(
                point.theta, slope - l1 * np.sign(point.theta), soft_threshold(slope, l1)
            )
            violation = max(np.abs(off).max(initial=0), np.abs(free_gradient).max())
            if violation <= tolerance:
                self._converged = True
                return
            # The dual needs a ridge. Where α leaves too little, one centred on the current
            # point takes its place, which does not move the solution.
            damping = max(np.clip(violation, 1e-4 * penalty, 1e-2 * penalty) - l2, 0)
            target = self._newton_target(point, log_p, gradient, free_gradient, l1, l2, damping)
            for length in 0.5 ** np.arange(40):
                theta = point.theta + length * (target.theta - point.theta)
                gamma = point.gamma + length * (target.gamma - point.gamma)
                trial = _Point(point.terms.take(theta != 0), theta[theta != 0], gamma)
                trial_value, log_p = self._evaluate(trial, penalty)
                if trial_value <= value + 1e-14:
                    break
            else:
                return
            self._point, value = trial, trial_value

    def _working_set(self, gradient: Floats, l1: float) -> _Point:
        """The current point, with zeros for the steepest terms among all pairs."""
        used = self._point.terms.keys
        steep = self._pairs.steepest(gradient, _ABOUT_TO_ENTER * l1, 2 * len(used) + 64)
        terms = self._pairs.terms(np.union1d(used, steep))
        return _Point(terms, _theta_on(terms, self._point), self._point.gamma)

    def _newton_target(
        self,
        point: _Point,
        log_p: Floats,
        gradient: Floats,
        free_gradient: Floats,
        l1: float,
        l2: float,
        damping: float,
    ) -> _Point:
        """The minimum under a quadratic loss, with the unpenalised terms projected out."""
        root = covariance_root(np.exp(log_p)) / np.sqrt(log_p.shape[1])
        free = (root[:, None] * self._free[:, None]).reshape(free_gradient.size, -1)
        # Adding to the diagonal keeps steps finite when a covariate separates the classes.
        curvature = free @ free.T + 1e-12 * np.eye(len(free))
        gamma_step = np.linalg.solve(curvature, free_gradient.ravel())
        theta = point.theta
        if len(theta):
            keys, first, second, scale = point.terms
            nodes, ends = np.unique(np.concatenate([first, second]), return_inverse=True)
            terms = Terms(keys, ends[: len(keys)], ends[len(keys) :], scale)
            classes, otus = np.divmod(nodes, self._m)
            factor = root[classes]
            factor *= self._centred[otus][:, None]
            factor = factor.reshape(len(nodes), -1)
            coupling = np.linalg.solve(curvature, free @ factor.T)
            factor -= coupling.T @ free
            pull = terms.differences(gradient.ravel()[nodes] - free_gradient.ravel() @ coupling)
            theta = solve_quadratic(terms, factor, pull + damping * theta, theta, l1, l2 + damping)
            gamma_step -= coupling @ terms.sums(theta - point.theta, len(nodes))
        return _Point(point.terms, theta, point.gamma + gamma_step.reshape(point.gamma.shape))

    def _coefficients(self, point: _Point) -> Floats:
        return point.terms.sums(point.theta, self._n_classes * self._m).reshape(-1, self._m)

    def _log_probabilities(self, point: _Point) -> Floats:
        coefficients = self._coefficients(point)
        used = np.flatnonzero(coefficients.any(axis=0))
        logits = coefficients[:, used] @ self._centred[used] + point.gamma @ self._free
        return log_softmax(logits, axis=0)

    def _evaluate(self, point: _Point, penalty: float) -> tuple[float, Floats]:
        """The objective, and the log-probabilities (C, n)."""
        log_p, theta = self._log_probabilities(point), point.theta
        size = self._alpha * np.abs(theta).sum() + (1 - self._alpha) / 2 * theta @ theta
        return penalty * size - log_p[self._outcome].mean(), log_p

    def _gradients(self, log_p: Floats) -> tuple[Floats, Floats]:
        """The gradient of loglik/n for each class, by OTU and by unpenalised term."""
        residuals = (self._outcome - np.exp(log_p)) / log_p.shape[1]
        return residuals @ self._centred.T, residuals @ self._free.T

    def _model(self) -> Model:
        terms, theta, gamma = self._point
        coefficients = self._coefficients(self._point)
        return Model(
            ratios=np.column_stack([*np.divmod(terms.first, self._m), terms.second % self._m]),
            ratio_coefficients=theta * terms.scale,
            coefficients=coefficients,
            covariate_means=self._covariate_means,
            covariate_coefficients=gamma[:, 1:] @ self._whitening.T,
            intercepts=gamma[:, 0] - coefficients @ self._clr_means,
            converged=self._converged,
        )


def _theta_on(terms: Terms, point: _Point) -> Floats:
    """The coefficients that `point` gives to `terms`."""
    theta = np.zeros(len(terms.keys))
    _, here, there = np.intersect1d(terms.keys, point.terms.keys, True, return_indices=True)
    theta[here] = point.theta[there]
    return theta
