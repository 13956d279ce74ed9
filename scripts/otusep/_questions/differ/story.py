"""Sort the found taxa by what they did, and say that as a biologist would.

Over time, a difference between two classes' changes is told by the changes themselves: which class
moved, which way, how far and when. A change counts as clear only if it is found in its own right.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._base.wording import counted, named_taxa
from otusep._model.two_way import CHANGE, INTERACTION
from otusep._questions.differ.findings import Comparison, Findings, at_time, comparison, sides_of

MOST_LINES = 10  # of directions, in the closing text
MOST_TIMES = 4  # that are named for one direction
JOINTLY = {CHANGE: "changed", INTERACTION: "responded differently"}  # by term
WENT = {1: "rose", -1: "fell"}  # by sign


class Direction(NamedTuple):
    """The taxa that are found to go one way, the surest first."""

    term: str
    words: str
    sign: int  # of what the words say; 0 if only a joint test finds them
    otus: list[str]
    rows: list[int]  # for each, the comparison that shows it best; none if the sign is 0
    times: str = ""  # how many are found at each time, if there are several


def directions(findings: Findings) -> list[Direction]:
    """List the directions that some taxon takes, term by term."""
    listed: list[Direction] = []
    for term, found in findings.found_for.items():
        rows = np.flatnonzero([each.term == term for each in findings.comparisons])
        if term == INTERACTION and findings.design.time:
            listed += sorted(_by_course(findings, rows), key=lambda each: -len(each.otus))
        else:
            listed += _by_sign(findings, rows)
        if len(others := findings.otus[found & ~findings.found[rows].any(axis=0)]):
            words = f"{JOINTLY.get(term, 'differs')} overall, but in no single comparison"
            listed.append(Direction(term, words, 0, others.tolist(), []))
    return listed


def leading(listed: list[Direction]) -> list[Direction]:
    """Keep those of the first term that finds anything, which is mostly the verdict's."""
    return [each for each in listed if each.term == listed[0].term]


def lines(findings: Findings, taxa: Mapping[str, str], load_name: str) -> list[tuple[str, str]]:
    """Write the leading directions for the closing text."""
    listed, scale = leading(directions(findings)), ", in amount" if load_name else ""
    written = [
        (f"{len(each.otus):,} found", f"{each.words}{scale}: {named_taxa(each.otus, taxa)}")
        for each in listed[:MOST_LINES]
    ]
    if len(listed) > MOST_LINES:
        written.append(("", "The other comparisons are in associations.tsv and the report."))
    return written


def fold(effect: float) -> str:
    """Write the size of a log2 fold change as a factor, such as 2.8 or 43."""
    factor = 2 ** abs(effect)
    return f"{factor:.1f}" if factor < 10 else f"{factor:,.0f}"


def _by_sign(findings: Findings, rows: Ints) -> Iterator[Direction]:
    """Give each comparison's rises and falls. Over time, those of all visits go together."""
    families = defaultdict(list)
    for row in rows:
        own = findings.comparisons[row]
        families[own.contrast, own.by, "" if findings.design.time else own.at].append(row)
    for family in families.values():
        for sign in WENT:
            found = findings.found[family] & (np.sign(findings.effect[family]) == sign)
            p = np.where(found, findings.p[family], np.inf)
            if len(columns := np.argsort(p.min(axis=0), kind="stable")[: found.any(axis=0).sum()]):
                surest = np.array(family)[p[:, columns].argmin(axis=0)]
                yield _direction(findings, surest, sign, columns)


def _by_course(findings: Findings, rows: Ints) -> Iterator[Direction]:
    """Put each taxon once, where its classes part most surely, with those that did the same."""
    row_of = {(c.term, c.contrast, c.at, c.by): row for row, c in enumerate(findings.comparisons)}
    found, classes = findings.found[rows], findings.design.groups.tolist()
    surest = rows[np.where(found, findings.p[rows], np.inf).argmin(axis=0)]
    clear = np.where(findings.found, np.sign(findings.effect), 0)
    courses = defaultdict(list)
    for column in np.flatnonzero(found.any(axis=0)):
        row = surest[column]
        own, sign = findings.comparisons[row], int(clear[row, column])
        changes = [(CHANGE, name, own.at, own.by) for name in sides_of(own.contrast, classes) or ()]
        arms = [row_of[key] for key in changes if key in row_of]
        if len(arms) < 2 or not findings.comparisons[arms[0]].arm:
            arms = []  # a slope, or a difference between levels of `by`, has no two arms
        ways = tuple(int(way) for way in clear[arms, column])
        courses[own.contrast, own.by, sign, ways].append((column, row, arms))
    for (_, _, sign, ways), members in courses.items():
        columns, own_rows, arm_rows = (np.array(each) for each in zip(*members, strict=True))
        if ways:
            effects = findings.effect[arm_rows.T, columns]
            yield _course(findings, own_rows, sign, columns, ways, effects)
        else:
            yield _direction(findings, own_rows, sign, columns)


def _direction(findings: Findings, rows: Ints, sign: int, columns: Ints) -> Direction:
    """Word some taxa's direction as their comparison does."""
    own = findings.comparisons[rows[0]]
    when, times = _when(findings, own, sign, columns)
    said = comparison((own.term, own.contrast, own.at, own.by), findings.design, when)
    words = said.up if sign > 0 else said.down
    return Direction(own.term, words, sign, findings.otus[columns].tolist(), rows.tolist(), times)


def _course(
    findings: Findings, rows: Ints, sign: int, columns: Ints, ways: tuple[int, ...], effects: Floats
) -> Direction:
    """Say what B and A of an interaction did, from their clear `ways` and `effects` (2, taxa)."""
    own, design = findings.comparisons[rows[0]], findings.design
    names = sides_of(own.contrast, design.groups.tolist())
    assert names
    when, times = _when(findings, own, sign, columns)
    if by := design.by:
        when += f" in {by.name} {own.by}"
    apart = sign, -sign  # the way in which each class moved, relative to the other
    movers = [arm for arm in (0, 1) if ways[arm] == apart[arm]]
    lead = max(movers or (0, 1), key=lambda arm: np.median(effects[arm]) * apart[arm])
    other = 1 - lead

    def moved(arm: int) -> str:
        return f"{WENT[ways[arm]]} {_folds(effects[arm])} in {names[arm]}"

    if not movers:
        words = f"{WENT[apart[lead]]} in {names[lead]} relative to {names[other]} {when}"
        words += "" if any(ways) else ", with neither change clear on its own"
    elif other in movers:
        words = f"{moved(lead)} {when}, and {moved(other)}"
    elif ways[other]:
        words = f"{moved(lead)} {when}, and less in {names[other]} ({_folds(effects[other])})"
    else:
        words = f"{moved(lead)} {when}, and did not clearly change in {names[other]}"
    return Direction(
        own.term, words, apart[lead], findings.otus[columns].tolist(), rows.tolist(), times
    )


def _folds(effects: Floats) -> str:
    least, most = fold(np.abs(effects).min()), fold(np.abs(effects).max())
    return f"{most}-fold" if least == most else f"{least}- to {most}-fold"


def _when(findings: Findings, first: Comparison, sign: int, columns: Ints) -> tuple[str, str]:
    """Name the time at which most of these taxa are found this way, and count them at each."""
    time = findings.design.time
    if not time or not first.at:
        return "", ""
    counts = {}
    for own, found, effect in zip(
        findings.comparisons, findings.found, findings.effect, strict=True
    ):
        if (own.term, own.contrast, own.by) == (first.term, first.contrast, first.by):
            counts[own.at] = int((found[columns] & (sign * effect[columns] > 0)).sum())
    commonest = sorted(filter(counts.__getitem__, counts), key=lambda at: -counts[at])
    when = at_time(commonest[0], time)
    if len(commonest) == 1:
        return when, ""
    named = [f"{counts[at]:,} {at_time(at, time)}" for at in counts if at in commonest[:MOST_TIMES]]
    if (n_more := len(commonest) - MOST_TIMES) > 0:
        named.append(f"and some at {counted(n_more, 'other time')}")
    return when if counts[commonest[0]] == len(columns) else f"most often {when}", ", ".join(named)
