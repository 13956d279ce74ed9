"""Zeros follow sequencing depth, so depth can pass for a difference: say so, or match it.

Both happen within each study. The per-taxon test matches depth itself, whatever is set here.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from otusep._base.notice import Notice
from otusep._base.records import Floats, Ints, Texts
from otusep._model.folds import first_seen
from otusep._model.outcomes.base import Outcome
from otusep._prepare.filtering import check_otu_limits, filter_table
from otusep._prepare.settings import StudySettings
from otusep._stats.thinning import depth_imbalance, match_depth

_STREAM = 4  # keeps these random numbers apart from the replicates'


def _each_study(outcome: Outcome, studies: Texts) -> Iterator[tuple[str, Ints, Outcome]]:
    """Those in which the outcome varies, each with the groups that it has."""
    for name in np.unique(studies):
        rows = np.flatnonzero(studies == name)
        own = outcome.take(rows)
        present, labels = np.unique(own.labels, return_inverse=True)
        if np.ptp(own.values):
            yield str(name), rows, replace(own, groups=own.groups[present], labels=labels)


def at_matched_depth(
    table: Floats,
    is_counts: bool,
    outcome: Outcome,
    studies: Texts,
    settings: StudySettings,
    source: str,
) -> tuple[Floats, Ints]:
    """The thinned table in the columns that still pass the filter, and those columns."""
    thinned, rng = table.copy(), np.random.default_rng([settings.seed, _STREAM])
    for _, rows, own in _each_study(outcome, studies):
        thinned[rows] = match_depth(table[rows], is_counts, own, rng)
    kept = filter_table(sparse.csr_array(thinned), is_counts, settings.filter)
    check_otu_limits(kept, f"{source}, at matched depth")
    # A sample that would be left empty keeps its most abundant OTU.
    columns = np.union1d(kept.columns, np.delete(thinned.argmax(axis=1), kept.rows))
    return np.ascontiguousarray(thinned[:, columns]), columns


def warn_of_depth(
    table: Floats, is_counts: bool, outcome: Outcome, subjects: Ints, studies: Texts, source: str
) -> list[Notice]:
    warnings = []
    for name, rows, own in _each_study(outcome, studies):
        if found := depth_imbalance(table[rows], is_counts, own, first_seen(subjects[rows])):
            warnings.append(
                Notice.of(
                    "depth-follows-outcome",
                    "{where}: depth is related to {outcome}. It is {ratio:.1f} times as high in "
                    "{deepest!r} as in {shallowest!r}: the median sample has {deepest_median:,.0f} "
                    "against {shallowest_median:,.0f} {unit}. The per-taxon test allows for "
                    "that, but the selected set and the predictions may reflect depth alone. "
                    "Set `depth: match` to thin the table for them.",
                    serious=True,
                    where=f"{source}, study {name!r}" if name else source,
                    outcome=outcome.name,
                    unit="reads" if is_counts else "times its smallest non-zero value",
                    **vars(found),
                )
            )
    return warnings
