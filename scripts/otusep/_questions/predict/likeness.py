"""Whether a new table is of the kind that a saved model was trained on."""

import numpy as np
from scipy import sparse

from otusep._base.records import Floats
from otusep._questions.predict.saved import SavedModel

# Rules of thumb, checked by the part `likeness` of benchmarks/prediction.py.
MIN_PREVALENCE = 0.2  # rarer taxa have too few training samples to have a usual share
MIN_TAXA = 8
MIN_SPREAD = 0.7  # the SD of the taxa's usual log shares; with less they form no pattern
LEAST_SLOPE = 0.5
LEAST_CORRELATION = 0.7
MIN_SEEN = 5  # for the correlation, a taxon must be in so many new samples: one alone is too noisy
STANDARD_ERRORS = 1.5

_LARGEST_LOG = 30.0  # 2³⁰ reads
_ROUNDING = 0.02  # of a read, once a log that was written with few digits is undone


def lacks_the_pattern(saved: SavedModel, values: sparse.csr_array, totals: Floats) -> bool:
    """Tell whether the taxa that were abundant in training are clearly not the abundant ones here.

    Each taxon's typical log share in the new table is regressed on that in training. The slope is
    near 1 for samples of the same kind, near 0 if the ids name other organisms, and small for
    logs, which flatten the shares. With few taxa, their correlation tells other organisms more
    surely than the slope. `values` (n, u) are those of the model's features.
    """
    own, cells = saved.arrays, sparse.coo_array(values)
    if saved.kind == "predictor":
        usual = np.log(np.median(own["knots"], axis=1))
    else:
        usual = np.log(own["totals"] / own["prevalence"])
    seen = cells.data > 0
    columns, logs = cells.col[seen], np.log(cells.data[seen] / totals[cells.row[seen]])
    counts = np.bincount(columns, minlength=len(usual))
    used = (counts > 0) & (own["prevalence"] >= MIN_PREVALENCE)
    if used.sum() < MIN_TAXA or usual[used].std() < MIN_SPREAD:
        return False
    here = np.bincount(columns, logs, len(usual))[used] / counts[used]
    (slope, _), covariance = np.polyfit(usual[used], here, 1, cov=True)
    if slope + STANDARD_ERRORS * np.sqrt(covariance[0, 0]) < LEAST_SLOPE:
        return True
    often = counts[used] >= MIN_SEEN
    if often.sum() < MIN_TAXA or usual[used][often].std() < MIN_SPREAD:
        return False
    fisher_z = np.arctanh(np.corrcoef(usual[used][often], here[often])[0, 1].clip(-0.999, 0.999))
    return bool(np.tanh(fisher_z + STANDARD_ERRORS / np.sqrt(often.sum() - 3)) < LEAST_CORRELATION)


def are_logs_of_counts(values: sparse.csr_array) -> bool:
    """Tell whether the values are not whole numbers, but become so when a logarithm is undone."""
    distinct = np.unique(values.data)
    if len(distinct) < MIN_TAXA or distinct[-1] > _LARGEST_LOG or _are_whole(distinct):
        return False
    undone = (base**distinct for base in (2, np.e, 10))
    return any(_are_whole(counts[:MIN_TAXA]) and counts[MIN_TAXA - 1] > 2 for counts in undone)


def _are_whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) < _ROUNDING).all())
