"""Thin the samples to a common depth, without leaving out the shallow ones.

A deep sample shows more of its rare taxa, so every measure of the community moves with depth.
"""

import numpy as np
from scipy import sparse

from otusep._base.records import Floats, Ints
from otusep._design.thinning import Reads, thinning_fractions

# A rule of thumb. The common depth is that of the shallowest sample, but at least this share of
# the shallowest cell's median, so that one failed sample does not cost the others their reads.
LEAST_COMMON_DEPTH = 0.5


def at_common_depth(
    table: sparse.csr_array,
    is_counts: bool,
    cells: Ints,
    terms: Floats,
    covariates: Floats,
    studies: Ints | None,
    rng: np.random.Generator,
) -> tuple[sparse.csr_array, float]:
    """The thinned table (n, m) in reads, and the common depth; NaN if the values are no reads.

    Samples below the common depth are matched between the cells of each study, as for the
    per-taxon test: one cell's shallow samples get equally shallow counterparts in the others.
    """
    levels = None
    if not is_counts or table.nnz == np.prod(table.shape):  # the latter may have a pseudocount
        reads = Reads.of(table.toarray(), is_counts).above_floor()[0]
        table, levels = sparse.csr_array(reads.values), None if reads.counted else reads
    depth = np.maximum(table.sum(axis=1), 1)
    lowest_median = min(np.median(depth[cells == cell]) for cell in np.unique(cells))
    common = max(depth.min(), np.ceil(LEAST_COMMON_DEPTH * lowest_median))

    matched = np.minimum(depth, common)
    for rows in _each_study(studies, len(depth)):
        own = cells[rows], terms[rows], covariates[rows]
        matched[rows] *= thinning_fractions(matched[rows], *own)
    if levels:
        return sparse.csr_array(_thin_levels(levels, (matched / depth)[:, None])), np.nan
    return _draw_reads(table, matched, rng), float(common)


def _each_study(studies: Ints | None, n: int) -> list[Ints]:
    if studies is None:
        return [np.arange(n)]
    return [np.flatnonzero(studies == study) for study in np.unique(studies)]


def _draw_reads(
    table: sparse.csr_array, depths: Floats, rng: np.random.Generator
) -> sparse.csr_array:
    """Without replacement. A sample that has no more than its depth stays as it is."""
    drawn = table.astype(float)
    drawn.sort_indices()
    for row, depth in enumerate(np.maximum(np.rint(depths), 1).astype(np.int64)):
        own = drawn.data[drawn.indptr[row] : drawn.indptr[row + 1]]
        reads = np.rint(own).astype(np.int64)
        if reads.sum() <= depth:
            continue
        if reads.sum() < 10**9:  # numpy's limit
            own[:] = rng.multivariate_hypergeometric(reads, depth)
        else:
            own[:] = rng.binomial(reads, depth / reads.sum())
    drawn.eliminate_zeros()
    return drawn


def _thin_levels(reads: Reads, kept: Floats) -> Floats:
    values = reads.values
    lowest = values.min(axis=0, where=values > 0, initial=values.max())
    limits = np.where(np.all(values, axis=0), 0, lowest * (1 - 1e-9))
    thinned = np.where(values * kept >= limits, values, 0)
    spared = np.arange(len(values)), (values - thinned).argmax(axis=1)
    thinned[spared] = values[spared]
    return thinned * kept
