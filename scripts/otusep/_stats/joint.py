"""S_k, its gain over the covariates alone, and their joint standard errors.

S_k is a mean of AUCs, so its placements are the mean of the pairs' placements. DeLong's
formula on those includes every covariance between pairs. The set counts as fixed.
"""

from dataclasses import dataclass

import numpy as np

from otusep._kernel.screen import Screen
from otusep._records import Design, Floats, Ints
from otusep._stats.screening import growing_sets
from otusep._stats.variance import delong


@dataclass(frozen=True)
class Joint:
    """Arrays run over k = 2, 3, …"""

    baseline: float
    separability: Floats
    se: Floats
    gain_se: Floats


def joint(screen: Screen, design: Design, otus: Ints) -> Joint:
    """For the first 2, 3, … of `otus`; `screen` scores the samples of `design`."""
    baseline = screen.baseline()
    rows = [
        (auc, *delong(np.vstack([phi, phi - baseline.phi]), design.labels, design.subjects))
        for auc, phi in growing_sets(screen, otus)
    ]
    separability, variance, gain_variance = np.array(rows).reshape(-1, 3).T
    return Joint(float(baseline.auc[0]), separability, np.sqrt(variance), np.sqrt(gain_variance))
