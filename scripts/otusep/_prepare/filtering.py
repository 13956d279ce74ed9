"""Drop rare OTUs and empty samples while the table is sparse, and keep it within the limits."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from otusep._base.errors import InputError
from otusep._base.records import Ints
from otusep._base.wording import counted

MIN_OTUS = 3
MAX_OTUS = 30_000
MAX_SAMPLES = 50_000
MAX_CELLS = 200_000_000  # 1.6 GB for each dense copy


class Kept(NamedTuple):
    rows: Ints
    columns: Ints
    reasons: dict[int, str]  # why each other column went


def filter_table(
    values: sparse.csr_array, is_counts: bool, thresholds: Mapping[str, float]
) -> Kept:
    """Keep the OTUs that pass `thresholds`, and the samples that still have any of them."""
    present = (values > 0).astype(np.int64)
    occurrences = present.sum(axis=0)
    totals = values.sum(axis=0)
    common = math.ceil(thresholds["min_prevalence"] * values.shape[0] - 1e-9)
    rules = [
        (occurrences == 0, "absent from the chosen samples"),
        (
            is_counts & (totals < thresholds["min_total"]),
            f"fewer than {thresholds['min_total']:g} reads (filter.min_total)",
        ),
        (
            occurrences < thresholds["min_samples"],
            f"present in fewer than {thresholds['min_samples']:g} samples (filter.min_samples)",
        ),
        (occurrences < common, f"present in fewer than {common} samples (filter.min_prevalence)"),
    ]
    reasons: dict[int, str] = {}
    for fails, reason in reversed(rules):
        reasons |= dict.fromkeys(np.flatnonzero(fails).tolist(), reason)
    keep = ~np.any([fails for fails, _ in rules], axis=0)
    # One pass is final: a sample that goes has none of the kept OTUs, so their tallies stand.
    return Kept(np.flatnonzero(present @ keep.astype(np.int64)), np.flatnonzero(keep), reasons)


def check_sample_limit(n_samples: int, source: str) -> None:
    if n_samples > MAX_SAMPLES:
        raise InputError(
            f"{source}: {n_samples:,} samples are chosen; the limit is {MAX_SAMPLES:,}. "
            "Compare fewer `classes`, or list fewer samples in the metadata."
        )


def check_otu_limits(kept: Kept, source: str, fewest: int = MIN_OTUS) -> None:
    n_samples, n_otus = len(kept.rows), len(kept.columns)
    shrink = "Raise `filter.min_prevalence` (0.1 is usual), or sum the OTUs with `rank: genus`."
    if n_otus < fewest:
        fix = "Use a table with more"
        if kept.reasons:
            reason, count = Counter(kept.reasons.values()).most_common(1)[0]
            fix = f"The main cause, for {count:,}: {reason}. Lower the thresholds under `filter`"
        raise InputError(
            f"{source}: too few OTUs, {n_otus} of {n_otus + len(kept.reasons):,} pass the filter "
            f"and at least {fewest} are needed. {fix}, or choose a lower `rank` if one is set."
        )
    if n_otus > MAX_OTUS:
        raise InputError(
            f"{source}: {n_otus:,} OTUs pass the filter; the limit is {MAX_OTUS:,}. {shrink}"
        )
    if n_samples * n_otus > MAX_CELLS:
        raise InputError(
            f"{source}: {counted(n_samples, 'sample')} by {n_otus:,} OTUs pass the filter; the "
            f"limit is {MAX_CELLS:,} cells. {shrink}"
        )
