"""Adjust p-values for the many taxa, and join the contrasts of a family into one more row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otusep._base.records import Floats
from otusep._design.contrasts import Family


class Significance(NamedTuple):
    """(rows, m): the contrasts, then the families."""

    p: Floats
    q: Floats
    p_adjusted: Floats


def benjamini_hochberg(p: Floats) -> Floats:
    """Along the last axis, leaving out NaN."""
    order = np.argsort(p, axis=-1)
    scaled = np.take_along_axis(p, order, -1) * np.isfinite(p).sum(axis=-1, keepdims=True)
    scaled /= np.arange(1, p.shape[-1] + 1)
    q = np.empty(p.shape)
    np.put_along_axis(q, order, np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1], -1)
    return q


def adjust(p: Floats, family_wise: Floats, joined: Sequence[Family]) -> Significance:
    """From each contrast's p and family-wise p, (contrasts, m)."""
    blank = np.full((len(joined), p.shape[1]), np.nan)
    p, q, p_adjusted = (np.vstack([a, blank]) for a in (p, benjamini_hochberg(p), family_wise))
    for row, (_, members) in enumerate(joined, start=len(family_wise)):
        p[row], q[members] = across_contrasts(p[members])
        q[row] = benjamini_hochberg(p[row])
        p_adjusted[row] = np.fmin.reduce(np.maximum(p_adjusted, q)[members], axis=0)
    contrasts = slice(len(family_wise))
    p_adjusted[contrasts] = np.maximum(p_adjusted, q)[contrasts]
    return Significance(p, q, p_adjusted)


def across_contrasts(p: Floats) -> tuple[Floats, Floats]:
    """From p (contrasts, taxa): each taxon's p for any difference (Simes 1986), and the q.

    A contrast is found only if it passes both within its own row and among the contrasts of the
    taxa that differ at all (Benjamini and Bogomolov 2014). So the false discovery rate holds for
    each row, and for the taxa found in any.
    """
    within_taxon = benjamini_hochberg(p.T).T
    simes = np.fmin.reduce(within_taxon, axis=0)
    ordered = np.sort(simes[np.isfinite(simes)])
    n_passed = np.maximum(np.searchsorted(ordered, within_taxon, "right"), 1)
    next_q = np.append(benjamini_hochberg(ordered), [1.0, 1.0])[n_passed]
    selective = np.minimum(within_taxon * len(ordered) / n_passed, next_q)
    return simes, np.maximum(selective, benjamini_hochberg(p))
