"""A small seeded slice of benchmarks/calibration.py; bounds allow for its Monte Carlo error."""

import numpy as np
import pytest
from scipy.stats import binom

from calibration import EFFECT, SCENARIOS, discoveries, false_positives, held_out, standard_errors

CONFOUNDED, REPEATED = SCENARIOS[2], SCENARIOS[4]


@pytest.mark.parametrize("scenario", [CONFOUNDED, REPEATED], ids=lambda s: s.name)
def test_the_joint_se_is_the_sampling_sd_and_hanleys_is_not(scenario):
    value, se, _, _, hanley = np.transpose([standard_errors(scenario, s) for s in range(200)])
    assert 0.85 < se.mean() / value.std(ddof=1) < 1.15
    assert hanley.mean() / value.std(ddof=1) < 0.85


@pytest.mark.parametrize("scenario", [CONFOUNDED, REPEATED], ids=lambda s: s.name)
def test_noise_is_rarely_significant(scenario):
    rejections = np.sum([false_positives(scenario, seed) for seed in range(15)], axis=0)
    assert (rejections <= binom.ppf(0.99, 15, 0.05)).all()


def test_cross_validation_removes_the_optimism_of_selection():
    sets = [held_out(CONFOUNDED, seed, EFFECT) for seed in range(30)]
    in_sample, validated, fresh, _ = np.mean(sets, axis=0)
    assert in_sample - fresh > 0.015 > abs(validated - fresh)


def test_the_peak_finds_planted_otus():
    tpr, fdr, *_, power = np.mean([discoveries(SCENARIOS[0], seed) for seed in range(3)], axis=0)
    assert (tpr >= 1 / 3, fdr < 0.2, power) == (True, True, 1)
