import numpy as np
import pytest

from otusep._questions.differ.taxa import associate


@pytest.fixture(scope="session")
def source():
    """Made-up counts with what real ones have: dominant taxa, many zeros and uneven depth."""
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 2, 60) + rng.normal(0, 1.2, (500, 60))
    logs += rng.normal(size=(500, 2)) @ rng.normal(0, 0.5, (2, 60))
    shares = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    return rng.multinomial(rng.lognormal(8, 0.4, 500).astype(int), shares)


@pytest.fixture(scope="session")
def analyse():
    def run(study, **options):
        given = study.table, study.is_counts, study.outcome, study.covariates, study.subjects
        return associate(*given, **{"seed": 1, **options})

    return run
