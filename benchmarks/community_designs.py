"""Studies made of real samples that are dealt to the classes at random, for community.py."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from skbio import TreeNode

from otusep._base.records import Floats, Ints

Generator = np.random.Generator
SHALLOW = 0.25  # the share of its reads that a sample of the shallow class keeps


@dataclass(frozen=True)
class Study:
    counts: Ints
    sheet: dict[str, Any]  # with the outcome as "group"
    settings: dict[str, Any] = field(default_factory=dict)
    term: str = "outcome"  # in which nothing differs

    def arguments(self) -> dict[str, Any]:
        """For the functions of the Python API."""
        samples = [f"S{i:04}" for i in range(len(self.counts))]
        return {
            "abundance": pd.DataFrame(self.counts, samples, feature_names(self.counts.shape[1])),
            "metadata": pd.DataFrame(self.sheet, samples),
            "outcome": "group",
            **self.settings,
        }


Draw = Callable[[Ints, Generator], Study]


def feature_names(count: int) -> list[str]:
    return [f"OTU{j:04}" for j in range(count)]


@cache
def random_tree(n_tips: int) -> TreeNode:
    """Join the features two by two, at random."""
    rng = np.random.default_rng(0)
    nodes = [TreeNode(name, rng.exponential()) for name in feature_names(n_tips)]
    while len(nodes) > 1:
        pair = [nodes.pop(rng.integers(len(nodes))) for _ in range(2)]
        nodes.append(TreeNode(length=rng.exponential(), children=pair))
    return nodes[0]


def drawn(table: Ints, n: int, rng: Generator) -> Ints:
    return table[rng.choice(len(table), n, replace=False)]


def thinned(counts: Ints, kept: Any, rng: Generator) -> Ints:
    return rng.binomial(counts, np.reshape(kept, (-1, 1)))


def shifted(counts: Ints, by: Any, rng: Generator, share: float = 0.2, fold: float = 5) -> Ints:
    """A share of the common taxa changes so many fold, up or down, as `by` goes from 0 to 1."""
    common = np.flatnonzero((counts > 0).mean(axis=0) > 0.3)
    taxa = rng.choice(common, max(2, round(share * len(common))), replace=False)
    steps = np.abs(np.reshape(by, (-1, 1)) - np.arange(len(taxa)) % 2)
    changed = counts.copy()
    changed[:, taxa] = rng.binomial(counts[:, taxa], float(fold) ** -steps)
    return changed


def related(table: Ints, subjects: Ints, rng: Generator) -> Ints:
    """Each sample has 70% of its reads from its subject's real sample, and 30% from its own."""
    counts = drawn(table, subjects.max() + 1 + len(subjects), rng)
    shares: Floats = counts / counts.sum(axis=1, keepdims=True)
    own = slice(subjects.max() + 1, None)
    return rng.multinomial(counts[own].sum(axis=1), 0.7 * shares[subjects] + 0.3 * shares[own])


def named(codes: Any, prefix: str = "g") -> list[str]:
    return [f"{prefix}{int(code)}" for code in codes]


def with_deep_class(counts: Ints, labels: Ints, rng: Generator) -> Ints:
    return thinned(counts, np.where(labels == 1, 1, SHALLOW), rng)


def classes(*sizes: int, unequal: bool = True, changed: float = 0) -> Draw:
    def draw(table: Ints, rng: Generator) -> Study:
        labels = np.repeat(np.arange(len(sizes)), sizes)
        counts = drawn(table, len(labels), rng)
        if changed:
            counts = shifted(counts, labels, rng, changed)
        if unequal:
            counts = with_deep_class(counts, labels, rng)
        return Study(counts, {"group": named(labels)})

    return draw


def continuous(table: Ints, rng: Generator) -> Study:
    values = rng.random(60)
    counts = thinned(drawn(table, 60, rng), SHALLOW**values, rng)
    return Study(counts, {"group": values}, {"outcome_type": "continuous"})


def _batched(table: Ints, rng: Generator) -> tuple[Ints, dict[str, Any]]:
    labels = np.repeat([0, 1], 30)
    batch = labels ^ (np.arange(60) % 5 == 0)
    counts = with_deep_class(shifted(drawn(table, 60, rng), batch, rng), labels, rng)
    return counts, {"group": named(labels), "batch": named(batch, "b")}


def covariate(table: Ints, rng: Generator) -> Study:
    return Study(*_batched(table, rng), {"covariates": ["batch"]})


def studies(table: Ints, rng: Generator) -> Study:
    return Study(*_batched(table, rng), {"study": "batch"})


def cages(table: Ints, rng: Generator) -> Study:
    cage = np.repeat(np.arange(12), rng.integers(2, 7, 12))
    counts = with_deep_class(related(table, cage, rng), cage % 2, rng)
    return Study(counts, {"group": named(cage % 2), "cage": named(cage, "c")}, {"subject": "cage"})


def pairs(table: Ints, rng: Generator) -> Study:
    pair, labels = np.divmod(np.arange(30), 2)
    counts = with_deep_class(related(table, pair, rng), labels, rng)
    return Study(counts, {"group": named(labels), "pair": named(pair, "p")}, {"subject": "pair"})


def over_time(table: Ints, rng: Generator) -> Study:
    """One class is deep at the second visit only."""
    person, week = np.divmod(np.arange(40), 2)
    counts = with_deep_class(related(table, person, rng), person % 2 * week, rng)
    sheet = {"group": named(person % 2), "person": named(person, "p"), "week": week}
    return Study(counts, sheet, {"subject": "person", "time": "week"}, "interaction")


def two_factors(table: Ints, rng: Generator) -> Study:
    """The second factor has an effect, and one of the four cells is deep."""
    labels, sex = np.divmod(np.arange(40) % 4, 2)
    counts = with_deep_class(shifted(drawn(table, 40, rng), sex, rng), labels * sex, rng)
    sheet = {"group": named(labels), "sex": named(sex, "s")}
    return Study(counts, sheet, {"by": "sex"}, "interaction")


def second_factor(table: Ints, rng: Generator) -> Study:
    """The outcome has an effect, and goes with the second factor, of which one level is deep."""
    labels, sex = np.divmod(np.repeat(np.arange(4), [14, 6, 6, 14]), 2)
    counts = with_deep_class(shifted(drawn(table, 40, rng), labels, rng), sex, rng)
    return Study(counts, {"group": named(labels), "sex": named(sex, "s")}, {"by": "sex"}, "by")


def blocks(table: Ints, rng: Generator) -> Study:
    """Three sites differ, and each has eight cages of two, unevenly dealt to the classes."""
    cage = np.arange(48) // 2
    site = cage // 8
    labels = (cage % 8 < 2 + 2 * site).astype(int)
    counts = with_deep_class(shifted(related(table, cage, rng), site / 2, rng), labels, rng)
    sheet = {"group": named(labels), "site": named(site, "s"), "cage": named(cage, "c")}
    return Study(counts, sheet, {"subject": ["site", "cage"]})


NULLS: dict[str, Draw] = {
    "30 + 30, equal depth": classes(30, 30, unequal=False),
    "30 + 30": classes(30, 30),
    "5 + 5": classes(5, 5),
    "10 + 50": classes(10, 50),
    "three classes of 15": classes(15, 15, 15),
    "continuous, 60": continuous,
    "a covariate that goes with the class": covariate,
    "two unequal studies": studies,
    "12 cages of 2 to 6": cages,
    "15 pairs": pairs,
    "`time`, 10 + 10 people": over_time,
    "`by`, 4 cells of 10": two_factors,
    "the effect of `by` itself": second_factor,
    "24 cages in 3 blocks": blocks,
}


def idle_columns(n: int, count: int, rng: Generator) -> dict[str, Any]:
    """Numbers, two labels, four labels, and numbers of which a third are missing, in turn."""
    kinds: list[Callable[[], Any]] = [
        lambda: rng.normal(size=n).round(3),
        lambda: named(rng.integers(2, size=n), "k"),
        lambda: named(rng.integers(4, size=n), "k"),
        lambda: np.where(rng.random(n) < 1 / 3, np.nan, rng.normal(size=n).round(3)),
    ]
    return {f"idle{number}": kinds[number % len(kinds)]() for number in range(count)}


def with_column(kind: str, n: int = 80) -> Draw:
    """20 idle columns and, unless the `kind` is "idle", one more, which is named "planted"."""

    def draw(table: Ints, rng: Generator) -> Study:
        labels, counts = np.arange(n) % 2, drawn(table, n, rng)
        like_outcome = labels ^ (rng.random(n) < 0.2)
        sheet = {"group": named(labels), **idle_columns(n, 20, rng)}
        if kind == "labels":
            sheet["planted"], counts = (
                named(like_outcome, "k"),
                shifted(counts, like_outcome, rng, fold=10),
            )
        elif kind == "number":
            age = (rng.normal(size=n) + 1.5 * labels).round(2)
            sheet["planted"] = age
            counts = shifted(counts, (age - age.min()) / np.ptp(age), rng, fold=200)
        else:
            counts = shifted(counts, labels, rng)
        if kind == "outcome only":
            sheet["planted"] = named(like_outcome, "k")
        elif kind == "taxa only":
            other = rng.integers(2, size=n)
            sheet["planted"], counts = named(other, "k"), shifted(counts, other, rng)
        return Study(counts, sheet)

    return draw
