"""Find the column whose samples are not independent."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from otusep._base.names import Cells
from otusep._base.notice import Notice
from otusep._base.records import Floats, Ints
from otusep._base.wording import counted

SUBJECT_NAME = re.compile(
    r"(subject|subj|patient|participant|individual|person|volunteer|mouse|animal|donor|host|pair"
    r"|cage|litter|family|household)[\W_]?(id|no|nr|number|code|name)?$",
    re.IGNORECASE,
)
_ALIKE = 0.2  # the intraclass correlation from which a column's samples count as related


def warn_of_unset_subject(
    metadata: Mapping[str, Cells], clr: Floats, strata: Ints, source: str
) -> list[Notice]:
    """If a column repeats and is named like a subject, or its many small groups are alike.

    `strata` are the outcome's groups within each study, whose means are taken off first.
    """
    values = clr[:, np.argsort(-clr.mean(axis=0), kind="stable")[:100]]
    for stratum in np.unique(strata):
        values[strata == stratum] -= values[strata == stratum].mean(axis=0)
    suspects = []
    for name, cells in metadata.items():
        sizes = Counter(cell for cell in cells if cell is not None)
        if len(sizes) < 2 or sizes.total() == len(sizes):
            continue
        named = bool(SUBJECT_NAME.search(name))
        small = len(sizes) >= 6 and 5 <= sizes.total() - len(sizes) <= len(sizes) ** 2
        alike = _intraclass(values, cells) if small else 0.0
        if (named and len(sizes) > 3) or alike >= _ALIKE:
            suspects.append((named, round(alike, 2), len(sizes), name, sizes.total()))
    if not suspects:
        return []
    _, alike, count, name, total = max(suspects)
    likeness = ", and those that share one are much alike" if alike >= _ALIKE else ""
    return [
        Notice.of(
            "unit-not-set",
            "{source}: column {name!r} has {count} in {total:,} samples{likeness}. "
            "If they are people, animals or cages, set `subject: {name}`. Otherwise their samples "
            "count as independent, and the p-values are too small.",
            serious=True,
            source=source,
            name=name,
            count=counted(count, "value"),
            total=total,
            likeness=likeness,
        )
    ]


def _intraclass(values: Floats, cells: Cells) -> float:
    """The median OTU's share of variance between the groups of `cells`, beyond chance."""
    values = values[[cell is not None for cell in cells]]
    _, group, sizes = np.unique([c for c in cells if c], return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), values.shape[1]))
    np.add.at(sums, group, values)
    within = np.square(values - (sums / sizes[:, None])[group]).sum(axis=0)
    within /= len(values) - len(sizes)
    return float(np.median(1 - within / np.maximum(values.var(axis=0, ddof=1), 1e-12)))
