"""Choose the stretches of a taxon's abundance in which its two scores rise.

The first is where a modest fold change shows best: among the high values of a taxon with a sharp
upper edge, and lower for one with blooms. That choice looks at all samples together and not at the
contrast, so it would be the same in every permutation (as in Hogg, Fisher and Randles 1975).

The second is low for every taxon. A real change is often one in who carries the taxon at all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._design.linear import Contrast
from otusep._questions.differ import tuning
from otusep._questions.differ.scores import ScoreCurves, Scorer, blocks

_SMALL_FALL = 0.9  # the thinning from which a score's slope is taken


class Weighted(NamedTuple):
    scorer: Scorer
    weight: float  # multiplies its t


def scores_to_test(scorer: Scorer) -> list[Weighted]:
    """For abundance, as given, and for presence. A taxon's t is the larger of theirs.

    An interaction has only the first, since its main effects were thinned away for that alone.
    """
    if scorer.scale is not None:
        return [Weighted(scorer, 1.0)]
    return [Weighted(scorer, 1.0), Weighted(for_presence(scorer), tuning.PRESENCE_WEIGHT)]


def for_presence(scorer: Scorer, chosen: NDArray[np.bool_] | bool = True) -> Scorer:
    """With the low knots for the chosen taxa (m,)."""
    low = same_knots(tuning.PRESENCE_KNOTS, scorer.knots.shape[1])
    return replace(scorer, knots=np.where(chosen, low, scorer.knots))


def same_knots(quantiles: tuple[float, float], n_taxa: int) -> Floats:
    """`Scorer.knots`, alike for all taxa."""
    return np.repeat(np.array(quantiles)[:, None], n_taxa, axis=1)


def choose_knots(scorer: Scorer, contrast: Contrast, taxa: Ints) -> Floats:
    """`Scorer.knots` for abundance. Other taxa than these keep theirs."""
    best, n_taxa = scorer.knots.copy(), scorer.knots.shape[1]
    candidates = [replace(scorer, knots=same_knots(span, n_taxa)) for span in tuning.KNOT_SPANS]
    for block in blocks(taxa):
        efficacies = [_efficacy(candidate.curves(block), contrast) for candidate in candidates]
        best[:, block] = np.transpose(tuning.KNOT_SPANS)[:, np.argmax(efficacies, axis=0)]
    return best


def _efficacy(curves: ScoreCurves, contrast: Contrast) -> Floats:
    """(taxa,): how far a small change moves the score, over the contrast's error without one."""
    scores = curves.at()
    slope = (scores.values - curves.values_at(_SMALL_FALL)).mean(axis=0)
    error = np.maximum(contrast.null_error(scores.values), scores.least_error(contrast))
    return slope / np.maximum(error, 1e-12)
