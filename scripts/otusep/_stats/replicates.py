"""Bootstrap, permutation and cross-validation: each redraws the data and repeats the selection.

A replicate's random numbers come from the seed, its kind and its own number alone, so it is
the same whichever job computes it, and whatever else that job computes.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from otusep._kernel.screen import Data, Screen
from otusep._records import Design, Floats, Ints
from otusep._stats.folds import count_folds, draw_folds
from otusep._stats.inference import rho_pairs
from otusep._stats.resample import ConditionalPermuter, Permuter, bootstrap_copies
from otusep._stats.screening import Progress, pair_aucs, whole
from otusep._stats.selection import Selection, select, separability_curve
from otusep._stats.triangle import among, count_pairs, number


class Replicates(ABC):
    stream: int  # keeps the kinds' random numbers apart

    def __init__(self, design: Design, seed: int, k_max: int | None) -> None:
        self.design, self.seed, self.k_max = design, seed, k_max

    @abstractmethod
    def draw(self, index: int) -> Data:
        """The data that replicate `index` screens."""

    @abstractmethod
    def measure(self, index: int, screen: Screen, auc: Floats, own: Selection) -> dict[str, Any]:
        """What this kind keeps from a replicate's screen and its own selection."""

    def run(self, indices: Iterable[int], progress: Progress | None = None) -> dict[str, Any]:
        """Arrays with a row for each replicate."""
        span, rows = range(count_pairs(len(self.design.otus))), []
        for index in indices:
            screen = Screen(self.draw(index))
            rows.append(self.conclude(index, screen, *pair_aucs(screen, span, progress)))
        return stack(rows)

    def conclude(self, index: int, screen: Screen, auc: Floats, unconverged: int) -> dict[str, Any]:
        own = select(auc, self.k_max)
        common = {"index": index, "k": own.k, "unconverged": unconverged}
        return common | self.measure(index, screen, auc, own)

    def _rng(self, index: int) -> np.random.Generator:
        """Index −1 is for what all replicates share."""
        return np.random.default_rng([self.seed, self.stream, index + 1])

    def _rows(self, keep: Any, copies: Ints | None = None) -> Data:
        design = self.design
        return Data(design.clr[keep], design.labels[keep], design.covariates[keep], copies)


def stack(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


class Bootstrap(Replicates):
    stream = 1

    def __init__(
        self, design: Design, seed: int, k_max: int | None, stratified: bool, observed: Selection
    ) -> None:
        super().__init__(design, seed, k_max)
        self.stratified, self.observed = stratified, observed

    def draw(self, index: int) -> Data:
        design = self.design
        copies = bootstrap_copies(design.labels, design.subjects, self.stratified, self._rng(index))
        return self._rows(copies > 0, copies[copies > 0])

    def measure(self, index: int, screen: Screen, auc: Floats, own: Selection) -> dict[str, Any]:
        return {
            "curve": separability_curve(auc, self.observed.order, self.k_max),
            "rank": np.argsort(own.order).astype(np.int32) + 1,
            "top_auc": auc[number(screen.n_otus, *rho_pairs(self.observed))],
        }


class Permutation(Replicates):
    stream = 2

    @cached_property
    def _permuter(self) -> Permuter:
        design = self.design
        if not design.covariates.size:
            return Permuter(design.labels, design.subjects)
        logits = Screen(whole(design)).logits(0, 0)
        return ConditionalPermuter(
            design.labels, design.subjects, design.covariates, logits, self._rng(-1)
        )

    def draw(self, index: int) -> Data:
        return whole(self.design)._replace(labels=self._permuter.draw(self._rng(index)))

    def measure(self, index: int, screen: Screen, auc: Floats, own: Selection) -> dict[str, Any]:
        return {
            "top_score": own.scores.max(),
            "separability": own.separability,
            "baseline": screen.baseline().auc[0],
        }


class CrossValidation(Replicates):
    """Replicate `index` holds out fold `index % folds` of repeat `index // folds`."""

    stream = 3

    def __init__(self, design: Design, seed: int, k_max: int | None, folds: int) -> None:
        super().__init__(design, seed, k_max)
        self.folds = count_folds(design.labels, design.subjects, folds)

    def _held_out(self, index: int) -> Any:
        repeat, fold = divmod(index, self.folds)
        design = self.design
        return draw_folds(design.labels, design.subjects, self.folds, self._rng(repeat)) == fold

    def draw(self, index: int) -> Data:
        return self._rows(~self._held_out(index))

    def measure(self, index: int, screen: Screen, auc: Floats, own: Selection) -> dict[str, Any]:
        held_out = Screen(self._rows(self._held_out(index)), trained=screen)
        return {
            "training": own.separability,
            "separability": held_out.auc(*among(own.selected))[0].mean(),
            "baseline": held_out.baseline().auc[0],
        }


def replicates_of(
    kind: str, design: Design, settings: Mapping[str, Any], observed: Selection | None = None
) -> Replicates:
    """`settings` has `seed`, `k_max` and the kind's own: `stratified` or `folds`."""
    if kind == "bootstrap" and observed is not None:
        return Bootstrap(design, observed=observed, **settings)
    return {"permutation": Permutation, "cross_validation": CrossValidation}[kind](
        design, **settings
    )
