"""The records that pass between stages."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Texts = NDArray[np.str_]


class Dropped(NamedTuple):
    """A sample or OTU that was left out: one row of ``dropped.tsv``."""

    kind: str  # "sample" or "otu"
    id: str
    reason: str


@dataclass(frozen=True)
class Design:
    """All that the statistics need for one model: n samples, m OTUs, C classes, p terms.

    Samples and OTUs are sorted by id, so nothing downstream depends on the files' order.
    """

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    classes: Texts  # (C,), the reference first
    terms: Texts  # (p,), such as "Age" or "Gender=m"
    clr: Floats  # (n, m)
    labels: Ints  # (n,), positions in `classes`
    covariates: Floats  # (n, p), in the user's units, dummy-coded, without an intercept
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
