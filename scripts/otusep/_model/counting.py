"""Count a model's samples and units in each cell of its design, and what it left out."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from otusep._base.names import fold
from otusep._base.records import Dropped, Ints, Texts
from otusep._model.design import Design
from otusep._model.factor import TREND
from otusep._model.layout import STUDIES, Cell, Layout
from otusep._prepare.prepared import Prepared

OTHER_CLASSES = "other classes"  # than those that are compared


def lay_out(prepared: Prepared, design: Design, dropped: Sequence[Dropped]) -> Layout:
    """Count a model's samples and units. `design` has a row for each sample.

    `dropped` are the samples that this model leaves out of the prepared study.
    """
    rows, outcome = prepared.rows_of(design), design.outcome
    reads = prepared.raw.values.sum(axis=1)[rows]
    groups, names = design.groups[design.labels], design.groups.tolist()
    if outcome.kind == "continuous":  # its groups are thirds, which nothing compares
        groups, names = np.full(len(rows), ""), [""]
    kind, axis, levels, codes = _second_axis(prepared, design)

    def count(group: str, level: str, among: np.ndarray) -> list[Cell]:
        if not (own := among & (groups == group)).any():
            return []
        median = float(np.median(reads[own])) if prepared.raw.is_counts else float("nan")
        return [Cell(group, level, int(own.sum()), len(set(design.subjects[own])), median)]

    wholes = [cell for name in names for cell in count(name, "", np.ones(len(rows), bool))]
    cells = [
        cell
        for code, level in enumerate(levels)
        for name in names
        for cell in count(name, level, codes == code)
    ]
    unit, unit_text = _unit(prepared)
    return Layout(
        outcome=outcome.name,
        compared=_compared(design),
        groups=wholes,
        kind=kind,
        axis=axis,
        levels=levels,
        is_ordered=design.factor is None or design.factor.is_ordered,
        cells=cells or wholes,
        unit=unit,
        unit_text=unit_text,
        n_units=len(set(design.subjects)),
        scale=prepared.scale,
        left_out=_left_out(prepared, dropped),
    )


def _compared(design: Design) -> str:
    outcome, names = design.outcome, design.groups.tolist()
    if outcome.kind == "continuous":
        low, high = outcome.values.min(), outcome.values.max()
        return f"{outcome.name} as a measurement, from {low:g} to {high:g}."
    if outcome.kind == "survival":
        return f"{outcome.name} as the time to an event."
    if outcome.kind == "ordered":
        return f"{outcome.name} as ordered levels: {' < '.join(names)}."
    if len(names) == 1:
        return f"{outcome.name} {names[0]} alone, with its own baseline."
    pairs = "Every two classes" if len(names) > 2 else "The two classes"
    return f"{pairs} of {outcome.name}. The reference is {names[0]}."


def _second_axis(prepared: Prepared, design: Design) -> tuple[str, str, list[str], Ints]:
    """Give its kind, its column, its levels and each sample's level."""
    factor, none = design.factor, np.zeros(len(design.samples), np.int64)
    if factor and factor.kind == TREND:
        if stretches := factor.stretches():
            return TREND, factor.name, stretches.levels.tolist(), stretches.codes
        return TREND, factor.name, [f"{factor.levels[0]} to {factor.levels[-1]}"], none
    if factor:
        return factor.kind, factor.name, factor.levels.tolist(), factor.codes
    if design.studies is None:
        return "", "", [], none
    column = next(name for name, key in prepared.columns.items() if key == "study")
    names = np.unique(prepared.studies[prepared.rows_of(design)]).tolist()
    return STUDIES, column, names, design.studies


def _unit(prepared: Prepared) -> tuple[str, str]:
    """Name the outermost column of `subject`, and that with the columns that split its ids."""
    unit = next((name for name, key in prepared.columns.items() if key == "subject"), "")
    if not unit:
        return "", ""

    def n_values(*cells: Sequence[object] | Ints) -> int:
        return len(set(zip(*cells, strict=True)))

    ids, subjects = [fold(str(cell)) for cell in prepared.metadata[unit]], prepared.subjects
    splitting = [
        name
        for name, key in prepared.columns.items()
        if key in ("outcome", "by", "study")
        and n_values(ids) < n_values(ids, prepared.metadata[name])
        and n_values(subjects, prepared.metadata[name]) == n_values(subjects)
    ]
    return unit, f"{unit} within {' and '.join(splitting)}" if splitting else unit


def _left_out(prepared: Prepared, dropped: Sequence[Dropped]) -> dict[str, dict[str, int]]:
    """Add a model's own losses to the study's, under the names of the classes."""
    outcome = prepared.outcome
    has_classes = outcome.kind in ("classes", "ordered")
    groups: Texts = outcome.groups[outcome.labels]
    spelt = map(fold, map(str, prepared.metadata[outcome.name]))
    class_of = dict(zip(spelt, groups.tolist(), strict=True)) if has_classes else {}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for label, reasons in prepared.left_out.items():
        name = label if label in outcome.groups else class_of.get(fold(label), OTHER_CLASSES)
        counts[name if label else ""].update(reasons)
    group_of = dict(zip(prepared.samples.tolist(), groups.tolist(), strict=True))
    for _, sample, reason in dropped:
        counts[group_of[sample] if has_classes else ""][reason] += 1
    order = [*outcome.groups.tolist(), OTHER_CLASSES, ""]
    return {name: dict(counts[name]) for name in order if name in counts}
