"""What is computed once from the observed AUCs: the selection and its standard errors."""

import numpy as np

from otusep._kernel.screen import Screen
from otusep._records import Design, Floats
from otusep._stats.inference import Observed
from otusep._stats.joint import joint
from otusep._stats.screening import whole
from otusep._stats.selection import knee, select

JOINT_K = 100


def observe(design: Design, auc: Floats, k_max: int | None) -> Observed:
    chosen = select(auc, k_max)
    reach = min(max(JOINT_K, chosen.k), len(chosen.curve) + 1)
    errors = joint(Screen(whole(design)), design, chosen.order[:reach])
    return Observed(
        **vars(chosen),
        knee=knee(chosen.curve, chosen.k),
        baseline=errors.baseline,
        joint_se=np.pad(errors.se, (0, len(chosen.curve) + 1 - reach), constant_values=np.nan),
        gain_se=float(errors.gain_se[chosen.k - 2]),
    )
