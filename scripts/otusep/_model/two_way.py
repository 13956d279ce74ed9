"""The contrasts of a design with `by` or `time`. Its cells are the classes crossed with those."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._model.contrasts import NOT_COMPARED, ContrastSpec, compared_pairs
from otusep._model.design import Design
from otusep._model.factor import TREND, Factor

WITHIN, CHANGE, INTERACTION = "within", "change", "interaction"
TREND_BANDS = 3  # along a trend, depth is matched between so many stretches of time
TREND_UNIT = "log2 fold change from the first time to the last"


def two_way_contrasts(design: Design) -> dict[str, list[ContrastSpec]]:
    """List the contrasts by term. Those with an empty cell are among them: see `is_complete`."""
    factor, n_classes = design.factor, len(design.groups)
    if factor is None:
        return {}
    pairs, levels = compared_pairs(design.outcome), range(len(factor.levels))
    if factor.kind == TREND:
        return _along_a_trend(design, factor, pairs)
    if factor.is_time:
        steps = [(0, later) for later in levels[1:]]
        simple = {
            CHANGE: [_change(design, factor, c, t) for c in range(n_classes) for t in levels[1:]]
        }
    else:
        steps = list(combinations(levels, 2))
        simple = {WITHIN: [_within(design, factor, pair, at) for pair in pairs for at in levels]}
    return simple | {
        INTERACTION: [_interaction(design, factor, pair, step) for pair in pairs for step in steps]
    }


def _along_a_trend(
    design: Design, time: Factor, pairs: list[tuple[int, int]]
) -> dict[str, list[ContrastSpec]]:
    """Fit a line, and compare each later stretch of time with the first.

    The line is the sharper test of a steady change. It cannot see a rise and return.
    """
    stretches = time.stretches() or time
    later = range(1, len(stretches.levels)) if stretches is not time else ()
    changes, interactions = [], []
    for label in range(len(design.groups)):
        changes.append(_trend(design, time, label))
        changes += [_change(design, stretches, label, stretch) for stretch in later]
    for pair in pairs:
        interactions.append(_unequal_trends(design, time, pair))
        interactions += [_interaction(design, stretches, pair, (0, stretch)) for stretch in later]
    return {CHANGE: changes, INTERACTION: interactions}


def is_complete(spec: ContrastSpec) -> bool:
    """Tell whether the samples hold all the cells that it compares."""
    rows = spec.samples
    columns = np.column_stack([np.ones(len(rows)), spec.terms[rows]])
    return bool(len(rows)) and np.linalg.matrix_rank(columns) == columns.shape[1]


def _names(design: Design, pair: tuple[int, int]) -> tuple[str, str]:
    return str(design.groups[pair[0]]), str(design.groups[pair[1]])


def _two_cells(
    low: NDArray[np.bool_], high: NDArray[np.bool_], sides: tuple[str, str]
) -> ContrastSpec:
    """Compare two cells, given as masks."""
    return replace(
        ContrastSpec.between(high.astype(np.int64), 0, 1, sides),
        cells=np.select([low, high], [0, 1], NOT_COMPARED),
        falling=low.astype(float),
    )


def _within(design: Design, by: Factor, pair: tuple[int, int], level: int) -> ContrastSpec:
    low, high = ((design.labels == c) & (by.codes == level) for c in pair)
    return replace(
        _two_cells(low, high, _names(design, pair)), term=WITHIN, at=str(by.levels[level])
    )


def _change(design: Design, time: Factor, label: int, visit: int) -> ContrastSpec:
    before, after = ((design.labels == label) & (time.codes == code) for code in (0, visit))
    spec = _two_cells(before, after, (str(time.levels[0]), str(time.levels[visit])))
    return replace(spec, name=str(design.groups[label]), term=CHANGE, at=str(time.levels[visit]))


def _interaction(
    design: Design, factor: Factor, pair: tuple[int, int], step: tuple[int, int]
) -> ContrastSpec:
    first, second = (str(factor.levels[level]) for level in step)
    at = second if factor.is_time else f"{second} vs {first}"
    stage = np.select([factor.codes == step[0], factor.codes == step[1]], [0, 1], NOT_COMPARED)
    return replace(_crossed(design, pair, stage, stage.astype(float)), at=at)


def _trend(design: Design, time: Factor, label: int) -> ContrastSpec:
    cells = np.where(design.labels == label, _bands(time), NOT_COMPARED)
    spec = ContrastSpec.slope(
        str(design.groups[label]), cells, time.progress, time.progress, TREND_UNIT
    )
    return replace(spec, term=CHANGE, at=TREND)


def _unequal_trends(design: Design, time: Factor, pair: tuple[int, int]) -> ContrastSpec:
    return replace(_crossed(design, pair, _bands(time), time.progress), at=TREND, unit=TREND_UNIT)


def _bands(time: Factor) -> Ints:
    edges = np.quantile(time.progress, np.arange(1, TREND_BANDS) / TREND_BANDS)
    return np.searchsorted(edges, time.progress)


def _crossed(design: Design, pair: tuple[int, int], stage: Ints, progress: Floats) -> ContrastSpec:
    """Cross two classes with `progress`, from 0 to 1. The terms are the two and their product.

    All three are centred, so thinning the product away leaves the two main effects as they are.
    """
    compared = np.isin(design.labels, pair) & (stage != NOT_COMPARED)
    is_second = design.labels == pair[1]
    side, step = (np.where(compared, values - 0.5, 0) for values in (is_second, progress))
    product, sides = side * step, _names(design, pair)
    return ContrastSpec(
        name=f"{sides[1]} vs {sides[0]}",
        cells=np.where(compared, 2 * stage + is_second, NOT_COMPARED),
        terms=np.column_stack([side, step, product]),
        coefficients=np.array([0.0, 0.0, 1.0]),
        rising=compared * (product - product.min()),
        falling=compared * (product.max() - product),
        sides=sides,
        term=INTERACTION,
    )
