"""The design matrix: what a model adjusts for, as named columns that each have a role."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otusep._base.records import Floats, Texts

COVARIATE = "covariate"  # the user named it, and a new sample must bring it
STUDY = "study"  # a new sample is of none of the studies, and counts as their average
FACTOR = "factor"  # the main effect of `by` or `time`


class Coded(NamedTuple):
    """One column of the metadata, as numbers."""

    name: str
    columns: Floats  # (n, terms)
    terms: Sequence[str] = ()  # such as "Age" or "Gender=m"
    role: str = COVARIATE


def indicators(name: str, cells: Texts, role: str) -> Coded:
    """A term for each value but the first."""
    others = np.unique(cells)[1:]
    return Coded(
        name, (cells[:, None] == others).astype(float), [f"{name}={v}" for v in others], role
    )


def stack(coded: Sequence[Coded], n_samples: int) -> Floats:
    """(n, p), without an intercept."""
    return np.hstack([np.empty((n_samples, 0)), *(each.columns for each in coded)])
