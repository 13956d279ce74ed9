from typing import NamedTuple

import numpy as np
import pytest

from otusep._model.outcomes.classes import Classes
from otusep._model.outcomes.continuous import Continuous
from otusep._model.outcomes.survival import Survival
from otusep._questions.signature.likelihood import Observations


class Simulated(NamedTuple):
    clr: np.ndarray
    covariates: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray

    def take(self, rows):
        return Simulated(*(column[rows] for column in self))

    @property
    def observed(self):
        return Observations(self.clr, Classes.numbered(self.labels), self.covariates, self.subjects)


@pytest.fixture(scope="session")
def simulate():
    """Samples in which OTU c is `effect` higher in class c. The first covariate confounds."""

    def draw(sizes, m, *, effect=1.5, covariates=0, seed=0):
        rng = np.random.default_rng(seed)
        labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
        logs = rng.normal(size=(len(labels), m)) * rng.uniform(0.7, 1.5, m)
        logs += effect * (labels[:, None] == np.arange(m))
        extra = rng.normal(size=(len(labels), covariates))
        extra[:, :1] += 0.5 * labels[:, None] + 0.5 * logs[:, -1:]
        clr = logs - logs.mean(axis=1, keepdims=True)
        return Simulated(clr, extra, labels, np.arange(len(labels)))

    return draw


@pytest.fixture(scope="session")
def simulate_other():
    """A measurement or a hazard that rises with log(OTU 0/OTU 1) and the first covariate."""

    def draw(kind, n, m, *, effect=0.7, covariates=0, seed=0):
        rng = np.random.default_rng(seed)
        logs, extra = rng.normal(size=(n, m)), rng.normal(size=(n, covariates))
        extra[:, :1] += 0.5 * logs[:, -1:]
        score = effect * (logs[:, 0] - logs[:, 1]) + 0.5 * extra[:, :1].sum(axis=1)
        if kind == "survival":
            times = np.ceil(6 * rng.exponential(np.exp(-score)))
            outcome = Survival.of("days", times, rng.random(n) < 0.7)
        else:
            outcome = Continuous.of("marker", 7 + 3 * (score + rng.normal(size=n)))
        return Observations(logs - logs.mean(axis=1, keepdims=True), outcome, extra, np.arange(n))

    return draw
