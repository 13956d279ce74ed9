"""A study after the choice of samples, the filter and the imputation: what all models share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from otusep._records import Dropped, Floats, Ints, Texts


@dataclass(frozen=True)
class Prepared:
    """n samples and m OTUs, both sorted by id, in C classes."""

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    classes: Texts  # (C,), the reference first
    labels: Ints  # (n,), positions in `classes`
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
    composition: Floats  # (n, m), imputed proportions
    clr: Floats  # (n, m)
    present: NDArray[np.bool_]  # (n, m), non-zero before the imputation
    taxa: Texts  # (m,), a name for labels, empty if unknown
    lineages: Texts  # (m,), names joined by ";"
    sample_order: Ints  # (n,), the rows in the order of the user's table
    otu_order: Ints  # (m,), the columns likewise
    outcome: str
    metadata: dict[str, list[str | None]]  # a cell for each of `samples`
    metadata_name: str
    categorical: list[str]  # the columns that the metadata file declares so
    dropped: list[Dropped]  # the reader's too
    warnings: list[str]  # likewise
