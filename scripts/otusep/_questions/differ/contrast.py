"""The per-taxon test of one contrast. It sees only the samples that the contrast compares."""

from typing import NamedTuple

import numpy as np

from otusep._base.notice import Notice
from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.thinning import Reads
from otusep._questions.differ import notices, tuning
from otusep._questions.differ.reference import Fit, Mask, fit_against_reference
from otusep._questions.differ.significance import PValues, p_values


class Samples(NamedTuple):
    """All that is known of n samples, besides what is compared."""

    table: Floats  # (n, m), as it was given
    reads: Reads
    covariates: Floats  # (n, p)
    subjects: Ints
    depth: Floats | None  # (n,), if it is known without a reference

    def take(self, rows: Ints) -> "Samples":
        if len(rows) == len(self.table):
            return self
        depth = None if self.depth is None else self.depth[rows]
        reads = self.reads.take(rows)
        table = reads.values if self.table is self.reads.values else self.table[rows]
        return Samples(table, reads, self.covariates[rows], self.subjects[rows], depth)


class Tested(NamedTuple):
    fit: Fit
    p: PValues
    critical_t: float  # the |t| that a taxon needs to be found alone
    obstacle: Notice | None  # why there are no p-values
    failed: Ints  # the samples that were left out


def examine(
    samples: Samples,
    spec: ContrastSpec,
    rng: np.random.Generator,
    fdr: float,
) -> Tested:
    """The method, step by step."""
    rows = spec.samples
    failed = rows[failed_samples(samples.take(rows), spec.cells[rows])]
    rows = np.setdiff1d(rows, failed)
    table, reads, covariates, subjects, depth = samples.take(rows)

    varies = np.ptp(table, axis=0) > 0
    fit = fit_against_reference(reads, varies, spec.take(rows), covariates, subjects, depth)

    obstacle = notices.obstacle(fit)
    blank = PValues(*np.full((len(PValues._fields), len(varies)), np.nan))
    p, critical_t = (blank, np.nan) if obstacle else p_values(fit, rng, fdr)
    return Tested(fit, p, critical_t, obstacle, failed)


def failed_samples(samples: Samples, cells: Ints) -> Mask:
    """Those with a small part of the reads and of the taxa that are usual in any cell.

    Matching depth with such a sample would empty a good sample of every other cell. Where
    the depth is known, few reads of a small load are no failure.
    """

    def is_far_below(values: Floats, share: float) -> Mask:
        usual = min(np.median(values[cells == cell]) for cell in np.unique(cells))
        return values < share * usual

    values = samples.reads.values
    depth = values.sum(axis=1) if samples.depth is None else samples.depth
    few_reads = is_far_below(depth, tuning.FAILED_DEPTH)
    few_taxa = is_far_below(np.count_nonzero(values, axis=1), tuning.FAILED_RICHNESS)
    return few_reads & few_taxa
