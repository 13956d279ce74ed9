"""A small seeded slice of benchmarks/calibration.py; bounds allow for its Monte Carlo error."""

import numpy as np
import pytest
from scipy.stats import binom

from calibration import (
    EFFECT,
    SCENARIOS,
    Checked,
    discoveries,
    false_positives,
    held_out,
    standard_errors,
)

pytestmark = pytest.mark.slow
CONFOUNDED, REPEATED = SCENARIOS[2], SCENARIOS[4]


@pytest.mark.parametrize("scenario", [CONFOUNDED, REPEATED], ids=lambda s: s.name)
def test_the_joint_se_is_the_sampling_sd_and_hanleys_is_not(scenario):
    value, se, _, _, hanley = np.transpose([standard_errors(scenario, s) for s in range(200)])
    assert 0.85 < se.mean() / value.std(ddof=1) < 1.15
    assert hanley.mean() / value.std(ddof=1) < 0.85


def test_noise_is_rarely_significant():
    """One count over both designs, which a true rate of 15% would mostly fail."""
    rejected = [
        false_positives(each, seed, 19) for each in (CONFOUNDED, REPEATED) for seed in range(45)
    ]
    assert np.sum(rejected) <= binom.ppf(0.975, len(rejected), 0.05)


def test_the_held_out_s_is_unbiased_and_only_its_interval_holds():
    sets = [held_out(CONFOUNDED, seed, effect) for effect in (EFFECT, 0) for seed in range(30)]
    mean = Checked(*np.mean(sets, axis=0))
    assert mean.in_sample - mean.truth > 0.015 > abs(mean.held_out - mean.truth)
    assert min(mean.covers, mean.gain_covers) >= 0.92 > 0.75 > mean.in_sample_covers
    assert mean.width < 0.22


def test_the_peak_finds_planted_otus():
    tpr, fdr, *_, power = np.mean([discoveries(SCENARIOS[0], seed) for seed in range(3)], axis=0)
    assert (tpr >= 1 / 3, fdr < 0.2, power) == (True, True, 1)
