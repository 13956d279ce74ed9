from typing import NamedTuple

import numpy as np
import pytest

from otusep._model.outcomes.base import Outcome
from otusep._model.outcomes.classes import Classes
from otusep._model.outcomes.continuous import Continuous, Ordered
from otusep._model.outcomes.survival import Survival


class Data(NamedTuple):
    table: np.ndarray
    outcome: Outcome
    covariates: np.ndarray
    subjects: np.ndarray

    def take(self, rows):
        return Data(self[0][rows], self[1].take(rows), self[2][rows], self[3][rows])


def _simulate(kind="two", n=120, m=30, p=0, effect=1.5, seed=0):
    """Sparse counts. The outcome rises with taxon 0, falls with taxon 1, and rises by 0.1 a unit
    of the first covariate."""
    rng = np.random.default_rng(seed)
    logs, covariates = rng.normal(size=(n, m)), rng.normal(50, 10, (n, p))
    table = rng.poisson(np.exp(logs + np.linspace(3, -2, m))).astype(float)
    risk = effect * (logs[:, 0] - logs[:, 1]) + 0.1 * (covariates[:, :1] - 50).sum(axis=1)
    noisy = risk + rng.logistic(size=n)
    thirds = np.digitize(noisy, [-1, 1])
    times, ends = rng.exponential(np.exp(-risk)), rng.exponential(3, n)
    outcome = {
        "two": Classes.numbered((noisy > 0.5).astype(int)),
        "three": Classes.numbered(thirds),
        "continuous": Continuous.of("y", 1000 + 50 * noisy),
        "ordered": Ordered("y", np.array(["low", "middle", "high"]), thirds, thirds.astype(float)),
        "survival": Survival.of("y", np.minimum(times, ends), times < ends),
    }[kind]
    return Data(table, outcome, covariates, np.arange(n))


@pytest.fixture
def simulate():
    return _simulate


@pytest.fixture
def no_panels(monkeypatch):
    """Skip the curve of smaller panels, which takes most of a cross-validation's time."""
    monkeypatch.setattr("otusep._questions.predict.evaluation.PANEL_SIZES", ())


@pytest.fixture(params=["two", "three", "continuous", "ordered", "survival"])
def kind(request):
    return request.param
