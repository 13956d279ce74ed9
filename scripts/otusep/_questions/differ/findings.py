"""The table of associations read back: what it compares, and which taxa go which way.

The figures, the page and the closing text all take their finds from here, and so agree.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints, Texts, numbered
from otusep._base.wording import named_taxa
from otusep._model.contrasts import ANY
from otusep._model.design import Design
from otusep._model.factor import TREND

MOST_LINES = 10  # of directions, in the closing text
JOINTLY = {"change": "changes", "interaction": "responds differently"}  # by term
Block = tuple[str, str, str]  # the term, contrast and `at` that some rows share


class Comparison(NamedTuple):
    """A block of the table, and the plain words for it."""

    term: str
    contrast: str
    at: str
    name: str
    up: str  # what a positive effect says of a taxon
    down: str


class Direction(NamedTuple):
    """The taxa that are found to go one way in one comparison, the surest first."""

    term: str
    words: str
    sign: int  # of their effects; 0 if only a joint test finds them
    otus: list[str]


@dataclass(frozen=True)
class Findings:
    """The arrays have a row for each comparison and a column for each taxon."""

    otus: Texts  # those found for the first term, the others found, and the rest; each by its p
    comparisons: list[Comparison]  # without the blocks that only join the tests of others
    effect: Floats
    ci_low: Floats
    ci_high: Floats
    p: Floats
    q: Floats
    found: NDArray[np.bool_]
    found_for: dict[str, NDArray[np.bool_]]  # by term, in any block. The verdict is the first's
    design: Design  # with a row for each sample

    @classmethod
    def of(cls, table: Mapping[str, Sequence[Any]], design: Design) -> Self:
        """From the table's columns, as numbers or as the file's text."""
        blocks, rows = numbered(blocks_of(table))
        otus, columns = numbered(table["otu"])

        def array(name: str) -> Floats:
            values = np.full((len(blocks), len(otus)), np.nan)
            values[rows, columns] = [np.nan if cell == "" else cell for cell in table[name]]
            return values

        arrays = {name: array(name) for name in ("effect", "ci_low", "ci_high", "p", "q")}
        found = np.zeros((len(blocks), len(otus)), bool)
        found[rows, columns] = [cell in ("true", True) for cell in table["found"]]
        largest = np.fmax.reduce(np.abs(arrays["effect"]), axis=0).round(9)
        terms = np.array([term for term, _, _ in blocks])
        found_for = {term: found[terms == term].any(axis=0) for term in terms.tolist()}
        # A taxon that the verdict counts goes by the p of the verdict's term.
        leading, first = found_for[terms[0]], terms == terms[0]
        p = np.fmin.reduce(np.where(first[:, None] | ~leading, arrays["p"], np.nan), axis=0)
        order = np.lexsort((-largest, p, ~found.any(axis=0), ~leading))
        own = [
            row
            for row, (_, contrast, at) in enumerate(blocks)
            if ANY not in (contrast, at) or not np.isnan(arrays["effect"][row]).all()
        ]
        return cls(
            np.array(otus)[order],
            [comparison(blocks[row], design) for row in own],
            **{name: values[own][:, order] for name, values in arrays.items()},
            found=found[own][:, order],
            found_for={term: mask[order] for term, mask in found_for.items()},
            design=design,
        )

    @property
    def n_found(self) -> int:
        return int(np.any(list(self.found_for.values()), axis=0).sum())

    @property
    def tested(self) -> bool:
        return not np.isnan(self.p).all()

    def surest(self, columns: Ints) -> Ints:
        """For each of these taxa, the comparison with the smallest p, or the largest effect."""
        keys = -np.abs(self.effect[:, columns]), self.p[:, columns], ~self.found[:, columns]
        return np.lexsort(keys, axis=0)[0]

    def _of_term(self, term: str) -> NDArray[np.bool_]:
        return np.array([each.term == term for each in self.comparisons])

    def directions(self) -> list[Direction]:
        """Only those that some taxon takes."""
        directions = []
        for rows in self._families():
            for sign in (1, -1):
                found = self.found[rows] & ((self.effect[rows] > 0) == (sign > 0))
                if not found.any():
                    continue
                first, *more = (self.comparisons[row] for row in rows[found.any(axis=1)])
                said = comparison((first.term, first.contrast, ANY), self.design) if more else first
                words = said.up if sign > 0 else said.down
                p = np.where(found, self.p[rows], np.inf).min(axis=0)
                order = np.argsort(p, kind="stable")[: found.any(axis=0).sum()]
                directions.append(Direction(first.term, words, sign, self.otus[order].tolist()))
        for term, found in self.found_for.items():
            if len(others := self.otus[found & ~self.found[self._of_term(term)].any(axis=0)]):
                words = f"{JOINTLY.get(term, 'differs')} overall, but in no single comparison"
                directions.append(Direction(term, words, 0, others.tolist()))
        terms = list(self.found_for)
        return sorted(directions, key=lambda each: terms.index(each.term))

    def _families(self) -> list[Ints]:
        """Each comparison alone; but over time, those of all visits together."""
        over_time = self.design.factor and self.design.factor.is_time
        keys = [
            (each.term, each.contrast, "" if over_time else each.at) for each in self.comparisons
        ]
        families, numbers = numbered(keys)
        return [np.flatnonzero(np.array(numbers) == family) for family in range(len(families))]

    def lines(self, taxa: Mapping[str, str], load_name: str = "") -> list[tuple[str, str]]:
        """For the closing text."""
        directions, scale = self.directions(), ", in amount" if load_name else ""
        lines = [
            (f"{len(each.otus):,} found", f"{each.words}{scale}: {named_taxa(each.otus, taxa)}")
            for each in directions[:MOST_LINES]
        ]
        if len(directions) > MOST_LINES:
            lines.append(("", "The other comparisons are in associations.tsv and the report."))
        return lines


def blocks_of(table: Mapping[str, Sequence[Any]]) -> Iterable[Block]:
    """Of each row."""
    return zip(table["term"], table["contrast"], table["at"], strict=True)


def comparison(block: Block, design: Design) -> Comparison:
    """`design` has a row for each sample."""
    (term, contrast, at), factor = block, design.factor
    name, up, down = _of_outcome(contrast, design)
    if factor is None:
        return Comparison(term, contrast, at, name, up, down)

    if factor.kind == TREND and at == TREND:
        when = f"over {factor.name}"
    else:
        when = "at some later time" if at == ANY else f"at {factor.name} {at}"
    if term == "outcome":
        name, up, down = (f"{words}, on average over {factor.name}" for words in (name, up, down))
    elif term == "change":
        name = f"{contrast}: change {when}"
        up, down = f"rises in {contrast} {when}", f"falls in {contrast} {when}"
    elif term == "within":
        where = f"in some {factor.name}" if at == ANY else f"in {factor.name} {at}"
        name, up, down = (f"{words}, {where}" for words in (name, up, down))
    elif factor.is_time:
        sides = _sides(contrast, design.groups.tolist())
        where = "in {} than in {}".format(*sides) if sides else "in one class than in another"
        name = f"{name}: difference in change {when}"
        up = f"rises more (or falls less) {where}, {when}"
        down = f"falls more (or rises less) {where}, {when}"
    else:
        sides = _sides(at, factor.levels.tolist())
        where = "in {} than in {}".format(*sides) if sides else f"between levels of {factor.name}"
        up, down = (
            f"the effect of {name} is more {way} {where}" for way in ("positive", "negative")
        )
        name = f"{name}: difference by {factor.name}" + ("" if at == ANY else f", {at}")
    return Comparison(term, contrast, at, name, up, down)


def _of_outcome(contrast: str, design: Design) -> tuple[str, str, str]:
    """A contrast's name, and what a positive and a negative effect say."""
    outcome = design.outcome
    if outcome.kind != "classes":
        scale = "the hazard" if outcome.kind == "survival" else outcome.name
        return contrast, f"rises with {scale}", f"falls with {scale}"
    if sides := _sides(contrast, outcome.groups.tolist()):
        where = "in {} than in {}".format(*sides)
        return contrast, f"higher {where}", f"lower {where}"
    return "any two classes" if contrast == ANY else contrast, "higher", "lower"


def _sides(contrast: str, levels: Sequence[str]) -> tuple[str, str] | None:
    """Not by splitting the text, as a level's own name may hold " vs "."""
    return next(((b, a) for a, b in permutations(levels, 2) if f"{b} vs {a}" == contrast), None)
