"""Studies made of real counts, with a random outcome and an implanted truth."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from otusep._base.records import Floats, Ints
from otusep._model.outcomes.base import Outcome
from otusep._model.outcomes.classes import Classes
from otusep._model.outcomes.continuous import Continuous, Ordered
from otusep._model.outcomes.survival import Survival

Visits = list[list[int]]  # the classes of each subject's samples


@dataclass(frozen=True)
class Study:
    table: Floats
    is_counts: bool
    outcome: Outcome
    covariates: Floats
    subjects: Ints
    changed: NDArray[np.bool_]  # (m,)
    effect: Floats  # (m,): the last class against any other, or per unit; NaN if it has no value


@dataclass(frozen=True)
class Design:
    """A changed taxon keeps 1/`fold` of its reads in the last class, or in all the others."""

    name: str
    visits: Visits
    changed: float = 0.0  # the share of taxa
    one_way: bool = False
    fold: float = 5.0
    depth_ratio: float = 1.0  # the last class, or the high end, is so much shallower
    covariate: str = ""  # "confounder" or "batch"
    kind: str = "classes"
    unit: str = "counts"  # or "shares", or "levels", which hide the counts
    taxa: int = 150  # the most prevalent ones
    # These two are left out of the repr, which seeds the data sets.
    sparse: bool = field(default=False, repr=False)  # the taxa are drawn at random instead
    dominant: bool = field(default=False, repr=False)  # the most abundant taxa are the changed ones

    def draw(self, source: Ints, rng: np.random.Generator) -> Study:
        """From a real table (samples, taxa). One with too few samples gives a smaller study."""
        visits = [self.visits[i] for i in rng.permutation(len(self.visits))[: len(source)]]
        subjects = np.repeat(np.arange(len(visits)), [len(v) for v in visits])
        labels, n = np.array([label for v in visits for label in v]), len(subjects)
        rows = rng.permutation(len(source))[: len(visits)]
        occurrences = (source[rows] > 0).sum(axis=0)
        if self.sparse:
            source = source[:, rng.permutation(np.flatnonzero(occurrences >= 3))[: self.taxa]]
        else:
            source = source[:, np.argsort(-occurrences, kind="stable")[: self.taxa]]
        counts = source[rows] if n == len(rows) else _revisit(source, rows[subjects], rng)
        depth, m = counts.sum(axis=1), counts.shape[1]

        order = rng.permutation(m)
        if self.dominant:
            order = np.argsort(-(counts / np.maximum(depth, 1)[:, None]).sum(axis=0))
        changed, bystanders = order[: round(self.changed * m)], order[m - m // 10 :]
        covariates = np.empty((n, 0))
        if self.covariate == "confounder":
            x = rng.normal(size=n)
            labels, covariates = (rng.random(n) < expit(1.2 * x)).astype(int), x[:, None]
            kept = 0.1 + 0.9 * expit(2 * np.outer(x, rng.choice([-1, 1], len(bystanders))))
            counts[:, bystanders] = rng.binomial(counts[:, bystanders], kept)
        elif self.covariate == "batch":  # class shares run from 20% to 80% over the batches
            batch = rng.permutation(n) % 12
            labels = (rng.random(n) < np.linspace(0.2, 0.8, 12)[batch]).astype(int)
            covariates = (batch[:, None] == np.arange(1, 12)).astype(float)
            counts = rng.binomial(counts, rng.uniform(0.3, 1, (12, m))[batch])
            depth = counts.sum(axis=1)
        outcome, dose = _OUTCOMES[self.kind](labels, rng)

        effect = np.zeros(m)
        for place, taxon in enumerate(changed):
            falls = self.one_way or place % 2
            kept = self.fold ** -(dose if falls else dose.max() - dose)
            counts[:, taxon] = rng.binomial(counts[:, taxon], kept)
            effect[taxon] = np.log2(self.fold) * (-1 if falls else 1)
        if self.kind != "classes":
            effect[changed] *= (
                np.nan if self.kind == "survival" else dose.std() / outcome.values.std()
            )
        wanted = np.minimum(0.6 * depth / self.depth_ratio ** (dose / dose.max()), counts.sum(1))
        if self.unit == "censored":  # as from an instrument: no reads, and a sharp limit
            levels = counts * rng.lognormal(0, 0.3, counts.shape)
            counts = levels * (levels >= 2 * (depth / np.maximum(wanted, 1))[:, None])
        else:
            draws = zip(counts, wanted.astype(int), strict=True)
            counts = np.array([rng.multivariate_hypergeometric(*row) for row in draws])

        taxa = (counts > 0).sum(axis=0) >= 3
        rows = np.flatnonzero(counts[:, taxa].any(axis=1))
        table = counts[rows][:, taxa].astype(float)
        if self.unit == "levels":  # as from a profiler that divides reads by a marker's length
            table *= rng.lognormal(0, 0.5, table.shape[1]) * rng.lognormal(0, 0.1, table.shape)
        if self.unit != "counts":
            table /= table.sum(axis=1, keepdims=True)
        return Study(
            table,
            self.unit == "counts",
            outcome.take(rows),
            covariates[rows],
            np.unique(subjects[rows], return_inverse=True)[1],
            np.isin(np.arange(m), changed)[taxa],
            effect[taxa],
        )


def _revisit(source: Ints, rows: Ints, rng: np.random.Generator) -> Ints:
    """A visit has its subject's shares with noise; a fifth of its taxa come from another sample."""
    depth = source.sum(axis=1)
    shares, others = source / np.maximum(depth, 1)[:, None], rng.choice(len(source), len(rows))
    shape = (len(rows), source.shape[1])
    mixed = np.where(rng.random(shape) < 0.2, shares[others], shares[rows])
    mixed = mixed * rng.lognormal(0, 0.5, shape) + 1e-12
    return rng.multinomial(depth[others], mixed / mixed.sum(axis=1, keepdims=True))


def _classes(labels: Ints, rng: np.random.Generator) -> tuple[Outcome, Floats]:
    return Classes.numbered(labels), (labels == labels.max()).astype(float)


def _ordered(labels: Ints, rng: np.random.Generator) -> tuple[Outcome, Floats]:
    levels = np.arange(labels.max() + 1).astype(str)
    return Ordered("stage", levels, labels, labels.astype(float)), 1.5 * labels / labels.max()


def _continuous(labels: Ints, rng: np.random.Generator) -> tuple[Outcome, Floats]:
    values = rng.beta(1.5, 3, len(labels))
    return Continuous.of("marker", values), 2 * (values - values.min())


def _survival(labels: Ints, rng: np.random.Generator) -> tuple[Outcome, Floats]:
    risk = rng.random(len(labels))
    times, ends = rng.exponential(np.exp(-4 * (risk - 0.5))), rng.uniform(0, 3, len(labels))
    return Survival.of("time", np.minimum(times, ends), times <= ends), 2 * risk


#: Each gives the outcome, and how many times each sample takes the fold change.
_OUTCOMES: dict[str, Callable[[Ints, np.random.Generator], tuple[Outcome, Floats]]] = {
    "classes": _classes,
    "ordered": _ordered,
    "continuous": _continuous,
    "survival": _survival,
}


def groups(*sizes: int, visits: int = 1) -> Visits:
    return [[label] * visits for label, size in enumerate(sizes) for _ in range(size)]


EVEN = groups(80, 80)
MIXED = [[0]] * 40 + [[1, 2]] * 30
MIXED_TWO = [[0]] * 40 + [[0, 1]] * 30
UNEVEN = [[0] * 6] * 20 + [[1]] * 20

#: The designs on which the peers run too.
COMPARED = [
    Design("10% change, both ways", EVEN, 0.1),
    Design("20%, one way", EVEN, 0.2, one_way=True),
    Design("10%, depth 4×", EVEN, 0.1, depth_ratio=4),
    Design("10%, confounder", EVEN, 0.1, covariate="confounder"),
    Design("null", EVEN),
    Design("null, depth 1.7×", EVEN, depth_ratio=1.7),
    Design("null, depth 4×", EVEN, depth_ratio=4),
]
_LAYOUTS: list[tuple[str, Visits, dict]] = [
    ("10 against 10", groups(10, 10), {}),
    ("5 against 5", groups(5, 5), {}),
    ("4 against 4", groups(4, 4), {}),
    ("145 against 15", groups(145, 15), {}),
    ("140 against 20, depth 4×", groups(140, 20), {"depth_ratio": 4}),
    ("three classes", groups(54, 53, 53), {}),
    ("12 batches", EVEN, {"covariate": "batch"}),
    ("proportions", EVEN, {"unit": "shares"}),
    ("proportions, depth 4×", EVEN, {"unit": "shares", "depth_ratio": 4}),
    ("profiler's levels, depth 4×", EVEN, {"unit": "levels", "depth_ratio": 4}),
    ("sharp detection limit, 4× as high", EVEN, {"unit": "censored", "depth_ratio": 4}),
    ("8 taxa, 20 against 20", groups(20, 20), {"taxa": 8}),
    ("between: 20 + 20 subjects, 4 visits", groups(20, 20, visits=4), {}),
    ("within: 40 pairs", [[0, 1]] * 40, {}),
    ("within: 8 pairs", [[0, 1]] * 8, {}),
    ("mixed: 40 controls, 30 before and after", MIXED, {}),
    ("mixed, with before as control", MIXED_TWO, {}),
    ("20 subjects with six visits, 20 with one", UNEVEN, {}),
    ("cages: 5 + 5, of 5 mice", groups(5, 5, visits=5), {}),
    ("continuous", EVEN, {"kind": "continuous"}),
    ("continuous, depth 4×", EVEN, {"kind": "continuous", "depth_ratio": 4}),
    ("ordered, depth 4×", groups(60, 50, 30, 20), {"kind": "ordered", "depth_ratio": 4}),
    ("survival", EVEN, {"kind": "survival"}),
    ("survival, depth 4×", EVEN, {"kind": "survival", "depth_ratio": 4}),
]
#: Each runs with 10% of the taxa changed, and as a null.
LAYOUTS = [Design(name, visits, 0.1, **options) for name, visits, options in _LAYOUTS] + [
    Design("6 of 30 taxa, one way, n = 490", groups(245, 245), 0.2, one_way=True, taxa=30)
]

#: Each runs at every one of the SIZES, on whole sparse tables and on their common taxa in turn.
SMALL: dict[str, dict] = {
    "null": {},
    "null, depth 4×": {"depth_ratio": 4},
    "10% change": {"changed": 0.1},
    "25% fall tenfold": {"changed": 0.25, "one_way": True, "fold": 10},
    "10%, depth 4×": {"changed": 0.1, "depth_ratio": 4},
    "the most abundant 10% fall": {"changed": 0.1, "one_way": True, "dominant": True},
}
SIZES: dict[str, Visits] = {
    "3 v 3": groups(3, 3),
    "3 v 3 cages of 6": groups(3, 3, visits=6),
    "5 pairs": [[0, 1]] * 5,
    "5 v 5": groups(5, 5),
    "10 v 10": groups(10, 10),
    "15 v 5": groups(15, 5),
    "20 v 20": groups(20, 20),
    "80 v 80": EVEN,
}
