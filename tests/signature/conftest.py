import numpy as np
import pytest

from otusep._signature.model import Samples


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
        return Samples(clr, extra, labels, np.arange(len(labels)))

    return draw
