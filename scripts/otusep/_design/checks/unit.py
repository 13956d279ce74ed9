"""Find the unit of a study: the outermost column whose samples are not independent.

Names and cells say which columns could number people, animals or cages. The abundances then say
whose samples are alike: first at the innermost level, and from there outwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from otusep._base.names import Cells, fold
from otusep._base.records import Ints, Texts
from otusep._design.checks import columns
from otusep._design.checks.advice import Advice, advise
from otusep._design.checks.likeness import Likeness, Profiles, crossed, lies_within
from otusep._design.cohort import Prepared
from otusep._design.outcome import MIN_PER_CLASS

# Rules of thumb, whose rates of true and false alarms benchmarks/checks.py measures.
NAMED_P = 0.05  # for a column that is named like a unit
LENIENT_P = 0.2  # or this, if it is ALIKE: few cages give a weak test, and a miss costs most
UNNAMED_P = 0.005  # for any other column, which must also be ALIKE
ALIKE = 0.1  # an intraclass correlation
MUCH_ALIKE = 0.2  # asked instead of an unnamed column whose values turn up in several classes
TOO_FEW_TO_TEST = 16  # mice: so few cannot clear their cages, which then count by design
FEWEST_GROUPS = 4
UNNAMED_GROUPS = 6  # with fewer values an unnamed column is a factor, such as a site
FILLED = 0.9  # of each class, the share that must have a value: `subject` leaves out the rest
CONSTANT = 0.8  # the share of groups with one outcome, from which a group has "its" outcome
FOLLOWED = 1.5  # times for the average individual

_NOT_UNITS = (
    columns.MEASUREMENT
    | columns.COUNTING
    | columns.TREATMENT
    | (columns.SAMPLE_KIND - {"location"})
)
_NOT_ACROSS_CLASSES = columns.BATCH | columns.TREATMENT | columns.SAMPLE_KIND


@dataclass(frozen=True)
class Unit:
    names: list[str]  # as in `subject`: the last holds the ids, which count within the first
    groups: Ints  # (n,), from 0. A sample without an id is a group of its own
    is_named: bool  # like a unit, or the user has set it
    has_one_outcome: bool

    @property
    def count(self) -> int:
        return int(self.groups.max()) + 1

    def is_supported_by(self, likeness: Likeness) -> bool:
        if self.is_named:
            is_lenient = self.has_one_outcome and likeness.share >= ALIKE
            return likeness.p <= (LENIENT_P if is_lenient else NAMED_P)
        least = ALIKE if self.has_one_outcome and len(self.names) == 1 else MUCH_ALIKE
        return likeness.p <= UNNAMED_P and likeness.share >= least


def find_units(prepared: Prepared) -> list[Unit]:
    """Nested units whose samples are alike, the outermost first. Empty if there are none."""
    if not (candidates := list(_candidates(prepared))):
        return []
    profiles = Profiles.of(prepared)
    candidates = [unit for unit in candidates if not _ids_carry_over(unit, prepared, profiles)]
    likeness = [profiles.likeness(unit.groups) for unit in candidates]
    alike = [pair for pair in zip(candidates, likeness, strict=True) if Unit.is_supported_by(*pair)]
    if not alike:
        return []
    # Ids that start again in each class or cage are no unit without it.
    qualified = {unit.names[-1] for unit, _ in alike if len(unit.names) > 1}
    alike = [pair for pair in alike if len(pair[0].names) > 1 or pair[0].names[0] not in qualified]

    chain = [max(alike, key=lambda pair: (pair[0].is_named, round(pair[1].share, 2)))[0]]
    for outer, _ in sorted(alike, key=lambda pair: (-pair[0].count, not pair[0].is_named)):
        if _is_unit_around(outer, chain[0], profiles):
            chain.insert(0, outer)
    return chain


def _is_unit_around(outer: Unit, inner: Unit, profiles: Profiles) -> bool:
    """Whether a cage's samples are alike for more than that they are of the same mice."""
    if outer.count >= inner.count or not lies_within(inner.groups, outer.groups):
        return False
    if inner.has_one_outcome and not outer.has_one_outcome:
        return False  # a block
    if outer.is_named and outer.has_one_outcome and inner.count <= TOO_FEW_TO_TEST:
        return True
    means, first = profiles.merged(inner.groups)
    return outer.is_supported_by(means.likeness(outer.groups[first]))


def named_units(prepared: Prepared) -> list[Unit]:
    """Columns such as `patient` or `cage` that repeat, whether or not their samples are alike."""
    return [unit for unit in _candidates(prepared) if unit.is_named and len(unit.names) == 1]


def is_followed(individuals: Ints, labels: Ints, times: Texts) -> bool:
    """Whether individuals were sampled at several times within a class."""
    series = crossed(individuals, labels)
    return bool(crossed(series, times).max() + 1 >= FOLLOWED * (series.max() + 1))


def advise_on_unit(prepared: Prepared) -> list[Advice]:
    is_set = "subject" in prepared.columns.values()
    if not (chain := find_units(prepared)):
        return [] if is_set else _by_name(prepared)
    unit, names = chain[0], list(dict.fromkeys(name for each in chain for name in each.names))
    keys = {"subject": names if names[1:] else names[0]}
    values: dict[str, Any] = {
        "where": prepared.metadata_name,
        "unit": " within ".join(map(repr, unit.names[::-1])),
        "count": unit.count,
        "total": len(prepared.samples),
    }
    if lies_within(unit.groups, prepared.subjects):
        if len(unit.names) == 1 or prepared.columns.get(unit.names[-1]) != "subject":
            return []
        if lies_within(prepared.individuals, unit.groups):
            return []
        found = "samples with one id are alike only as {unit}, so the ids seem to start again."
        remedy = "If they do, set {line}. Otherwise unrelated samples count as paired."
        return [advise("ids-start-again", found, remedy, keys, **values)]
    found = "{unit} has {count:,} values in {total:,} samples, and those that share one are alike"
    if not is_set:
        remedy = (
            "If they are people, animals, cages or specimens, set {line}. Otherwise their samples "
            "count as independent, and the p-values are wrong."
        )
        return [advise("unit-not-set", found + ".", remedy, keys, serious=True, **values)]
    if not unit.has_one_outcome and lies_within(prepared.subjects, prepared.outcome.values):
        return []  # a block around the user's subjects, which makes no p-value too small
    remedy = "Set {line}. Otherwise they count as independent, and the p-values are too small."
    found += ". Some hold several subjects."
    return [advise("outer-unit-not-set", found, remedy, keys, serious=True, **values)]


def _by_name(prepared: Prepared) -> list[Advice]:
    """Repeats within a class only: a mouse 1 in each class need not be the same mouse."""
    labels = prepared.outcome.labels
    return [
        advise(
            "subject-by-name",
            "{name!r} is named like a subject, and has {count:,} values in {total:,} samples.",
            "Those that share one are no more alike than others, but if they are from one person "
            "or animal, set {line}.",
            {"subject": unit.names[0]},
            where=prepared.metadata_name,
            name=unit.names[0],
            count=unit.count,
            total=len(labels),
        )
        for unit in named_units(prepared)
        if columns.numbers_a(unit.names[0], columns.INDIVIDUAL)
        and crossed(unit.groups, labels).max() + 1 < len(labels)
    ][:1]


def _candidates(prepared: Prepared) -> Iterator[Unit]:
    """The columns, alone or within another, that `subject` would accept and that look like ids."""
    ids = {
        name: _groups(prepared, cells)
        for name, cells in prepared.metadata.items()
        if prepared.columns.get(name, "subject") == "subject" and _holds_ids(prepared, name)
    }
    units = [_unit(prepared, [name], groups) for name, groups in ids.items()]
    for outer, inner in permutations(ids, 2):
        if columns.numbers_a(outer, columns.GROUP) and columns.numbers_a(inner, columns.INDIVIDUAL):
            units += _within(prepared, [outer, inner], ids[outer], ids[inner])
    if prepared.outcome.kind in ("classes", "ordered"):
        outcome = prepared.outcome
        for name, groups in ids.items():
            units += _within(prepared, [outcome.name, name], outcome.labels, groups)
    return (unit for unit in units if _could_be_the_unit(prepared, unit))


def _within(prepared: Prepared, names: list[str], outer: Ints, inner: Ints) -> list[Unit]:
    """Where most ids turn up under several values of `outer`, as a mouse 1 in every cage."""
    groups = crossed(outer, inner)
    if _share_constant(inner, groups) >= CONSTANT or lies_within(outer, inner):
        return []
    return [_unit(prepared, names, groups)]


def _unit(prepared: Prepared, names: list[str], groups: Ints) -> Unit:
    has_one_outcome = _share_constant(groups, prepared.outcome.values) >= CONSTANT
    return Unit(names, groups, _is_named(prepared, names[-1]), has_one_outcome)


def _is_named(prepared: Prepared, name: str) -> bool:
    return name in prepared.columns or columns.numbers_a(name, columns.INDIVIDUAL | columns.GROUP)


def _groups(prepared: Prepared, cells: Cells) -> Ints:
    own = [f" {row}" if cell is None else fold(cell) for row, cell in enumerate(cells)]
    return crossed(prepared.studies, np.array(own))


def _share_constant(groups: Ints, values: np.ndarray) -> float:
    """Of the groups with several samples, the share in which `values` do not vary."""
    first = np.unique(crossed(groups, values), return_index=True)[1]
    is_constant = (np.bincount(groups[first]) == 1)[np.bincount(groups) > 1]
    return float(is_constant.mean()) if len(is_constant) else 1.0


def _holds_ids(prepared: Prepared, name: str) -> bool:
    """Not a measurement, a time or a kind of sample, and with a value for nearly every sample."""
    cells, labels = prepared.metadata[name], prepared.outcome.labels
    values = {cell for cell in cells if cell is not None}
    filled = np.bincount(labels, [cell is not None for cell in cells])
    if not 1 < len(values) < filled.sum() or (filled < FILLED * np.bincount(labels)).any():
        return False
    if _is_named(prepared, name) or columns.numbers_a(name, columns.REPLICATE):
        return True
    is_described = columns.mentions(name, _NOT_UNITS) and not columns.is_named_as_id(name)
    if is_described or columns.is_a_time(name, values):
        return False
    if not columns.are_amounts(values):
        return True
    if not columns.are_whole(values):
        return False
    numbers = {float(value) for value in values}
    is_counted_off = min(numbers) % 100 == 1 and max(numbers) - min(numbers) < 1.5 * len(numbers)
    return is_counted_off or columns.is_named_as_id(name)


def _could_be_the_unit(prepared: Prepared, unit: Unit) -> bool:
    outcome, name, n = prepared.outcome, unit.names[-1], len(prepared.samples)
    if not (FEWEST_GROUPS if unit.is_named else UNNAMED_GROUPS) <= unit.count < n:
        return False
    in_each_class = np.bincount(
        outcome.labels[np.unique(crossed(unit.groups, outcome.labels), return_index=True)[1]]
    )
    if outcome.kind == "classes" and in_each_class.min() < MIN_PER_CLASS:
        return False
    if unit.is_named or len(unit.names) > 1:
        return True
    if unit.has_one_outcome:
        return not _joins_the_outcome_to_a_factor(prepared, unit)
    # What spans the classes in a few large groups is a batch, to be adjusted for.
    return unit.count**2 >= n - unit.count and not columns.mentions(name, _NOT_ACROSS_CLASSES)


def _joins_the_outcome_to_a_factor(prepared: Prepared, unit: Unit) -> bool:
    """As `chow_week4` does. Its samples are alike because of the week."""
    for name, cells in prepared.metadata.items():
        other = _groups(prepared, cells)
        is_crossed = _share_constant(other, prepared.outcome.labels) <= 1 - CONSTANT
        if is_crossed and not columns.numbers_a(name, columns.REPLICATE):
            joined = crossed(prepared.outcome.labels, other)
            if joined.max() + 1 == unit.count and lies_within(joined, unit.groups):
                return True
    return False


def _ids_carry_over(unit: Unit, prepared: Prepared, profiles: Profiles) -> bool:
    """Whether mouse 1 of one class or cage is like mouse 1 of another, and so the same mouse."""
    if len(unit.names) == 1:
        return False
    means, first = profiles.merged(unit.groups)
    likeness = means.likeness(_groups(prepared, prepared.metadata[unit.names[-1]])[first])
    return likeness.p <= NAMED_P or likeness.share >= MUCH_ALIKE
