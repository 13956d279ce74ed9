"""What the comparison of whole communities found."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from otusep._base.records import Floats, Texts


class Row(NamedTuple):
    """Of community.tsv."""

    measure: str
    term: str
    contrast: str
    at: str
    estimate: float
    ci_low: float
    ci_high: float
    p: float


@dataclass(frozen=True)
class Community:
    rows: list[Row]
    samples: Texts  # (n,), those of the model
    shannon: Floats  # (n,)
    richness: Floats
    axes: Floats  # (n, 2), of Bray–Curtis; NaN for those that a large study's distances leave out
    explained: Floats  # (2,): the share of the variation along each axis
    depth: float  # the common one; NaN if the values are no reads
    n_below_depth: int  # the samples that have fewer reads than that
    had_floor: bool  # whether a pseudocount in the user's table was taken off
    had_zeros: bool  # whether Aitchison's distance needed a pseudocount

    @property
    def n_with_distances(self) -> int:
        return int(np.isfinite(self.axes[:, 0]).sum())

    def overall(self, measure: str) -> list[Row]:
        """Pick, for each term, the row that sums it up."""
        return list({row.term: row for row in self.rows if row.measure == measure}.values())
