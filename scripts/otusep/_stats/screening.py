"""Run the kernel over many pairs, in blocks of bounded memory."""

from collections.abc import Callable, Iterator

import numpy as np

from otusep._kernel.screen import Data, Details, Screen
from otusep._records import Design, Floats, Ints
from otusep._stats.triangle import blocks
from otusep._stats.variance import PairScores, delong, hanley_parts

Progress = Callable[[int], None]  # told how many more pairs are done


def whole(design: Design) -> Data:
    return Data(design.clr, design.labels, design.covariates)


def _detail_block(screen: Screen) -> int:
    """How many pairs' placements fit in the CPU's cache."""
    return max(32, 2**17 // screen.n_samples)


def score_pairs(design: Design, span: range, progress: Progress | None = None) -> PairScores:
    """AUC and variances of the numbered pairs."""
    screen, sizes = Screen(whole(design)), np.bincount(design.labels)
    auc, by_delong, own, cross = (np.empty(len(span)) for _ in range(4))
    unconverged = 0
    for place, first, second in blocks(screen.n_otus, span, _detail_block(screen)):
        details = screen.details(first, second)
        auc[place] = details.auc
        by_delong[place] = delong(details.phi, design.labels, design.subjects)
        own[place], cross[place] = hanley_parts(details.class_auc, sizes)
        unconverged += int(np.count_nonzero(~details.converged))
        if progress:
            progress(len(first))
    return PairScores(auc, by_delong, own, cross, unconverged)


def pair_aucs(screen: Screen, span: range, progress: Progress | None = None) -> tuple[Floats, int]:
    """The AUC of the numbered pairs, and how many fits hit the iteration limit."""
    auc, unconverged = np.empty(len(span)), 0
    for place, first, second in blocks(screen.n_otus, span, 2**16):
        auc[place], failed = screen.auc(first, second)
        unconverged += failed
        if progress:
            progress(len(first))
    return auc, unconverged


def _details(screen: Screen, first: Ints, second: Ints) -> Iterator[Details]:
    size = _detail_block(screen)
    for start in range(0, len(first), size):
        yield screen.details(first[start : start + size], second[start : start + size])


def growing_sets(screen: Screen, otus: Ints) -> Iterator[tuple[float, Floats]]:
    """For the first 2, 3, … of `otus`: the mean AUC of their pairs, and the mean placements."""
    auc, phi, count = 0.0, np.zeros(screen.n_samples), 0
    for last in range(1, len(otus)):
        for details in _details(screen, otus[:last], np.full(last, otus[last])):
            auc += details.auc.sum()
            phi += details.phi.sum(axis=0)
        count += last
        yield auc / count, phi / count
