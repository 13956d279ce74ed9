"""Fit and score every pair of OTUs, in blocks of bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from otusep._outcomes.base import PairScreen
from otusep._records import Design, Floats, Ints
from otusep._separability.pairs import blocks
from otusep._separability.rho_variance import hanley_parts

Progress = Callable[[int], None]  # told how many more pairs are done


@dataclass(frozen=True)
class PairScores:
    """The screen's result, an entry for each pair."""

    auc: Floats
    delong: Floats
    hanley_own: Floats  # Hanley's variance if the class pairs were uncorrelated; only for classes
    hanley_cross: Floats  # what a correlation of 1 between them would add
    unconverged: int  # how many fits hit the iteration limit

    def variance(self, method: str, rho: float) -> Floats:
        """Hanley's if that is the method, otherwise DeLong's."""
        return self.hanley_own + rho * self.hanley_cross if method == "hanley" else self.delong


def _detail_block(screen: PairScreen) -> int:
    """How many pairs' placements fit in the CPU's cache."""
    return max(32, 2**17 // screen.n_samples)


def score_pairs(design: Design, span: range, progress: Progress | None = None) -> PairScores:
    """AUC and variances of the numbered pairs."""
    screen, sizes = design.screen(), np.bincount(design.labels)
    auc, delong, own, cross = (np.full(len(span), np.nan) for _ in range(4))
    unconverged = 0
    for place, first, second in blocks(screen.n_otus, span, _detail_block(screen)):
        details: Any = screen.details(first, second)
        auc[place] = details.auc
        delong[place] = design.outcome.variance(details.phi, design.subjects)
        if design.outcome.n_scores > 1:
            own[place], cross[place] = hanley_parts(details.class_auc, sizes)
        unconverged += int(np.count_nonzero(~details.converged))
        if progress:
            progress(len(first))
    return PairScores(auc, delong, own, cross, unconverged)


def pair_aucs(
    screen: PairScreen, span: range, progress: Progress | None = None
) -> tuple[Floats, int]:
    """The AUC of the numbered pairs, and how many fits hit the iteration limit."""
    auc, unconverged = np.empty(len(span)), 0
    for place, first, second in blocks(screen.n_otus, span, 2**16):
        auc[place], failed = screen.auc(first, second)
        unconverged += failed
        if progress:
            progress(len(first))
    return auc, unconverged


def growing_sets(screen: PairScreen, otus: Ints) -> Iterator[tuple[float, Floats]]:
    """For the first 2, 3, … of `otus`: the mean AUC of their pairs, and the mean placements."""
    auc, phi, count = 0.0, np.zeros(screen.n_samples), 0
    size = _detail_block(screen)
    for last in range(1, len(otus)):
        for start in range(0, last, size):
            partners = otus[start : min(start + size, last)]
            details = screen.details(partners, np.full(len(partners), otus[last]))
            auc += details.auc.sum()
            phi += details.phi.sum(axis=0)
        count += last
        yield auc / count, phi / count
