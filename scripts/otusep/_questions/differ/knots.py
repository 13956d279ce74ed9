"""Choose the stretch of each taxon's abundance in which its score is to rise.

A taxon with a sharp upper edge shows a modest change best among its high values, and one with
blooms among its low ones. The choice looks at all samples together, and not at the contrast, so it
would be the same in every permutation (as in the adaptive rank tests of Hogg et al. 1975).
"""

from dataclasses import replace

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._design.linear import Contrast
from otusep._questions.differ import tuning
from otusep._questions.differ.scores import ScoreCurves, Scorer, blocks

_SMALL_FALL = 0.9  # the thinning from which a score's slope is taken


def same_knots(quantiles: tuple[float, float], n_taxa: int) -> Floats:
    """`Scorer.knots`, alike for all taxa."""
    return np.repeat(np.array(quantiles)[:, None], n_taxa, axis=1)


def choose_knots(scorer: Scorer, contrast: Contrast, taxa: Ints) -> Floats:
    """`Scorer.knots`, for these taxa. The others keep theirs.

    A small study can only see a vast change, which shows in whether the taxon is present. So the
    knots move from one wide span to each taxon's best as the number of subjects grows.
    """
    n_taxa = scorer.knots.shape[1]
    candidates = [replace(scorer, knots=same_knots(span, n_taxa)) for span in tuning.KNOT_SPANS]
    best = scorer.knots.copy()
    for block in blocks(taxa):
        efficacies = [_efficacy(candidate.curves(block), contrast) for candidate in candidates]
        best[:, block] = np.transpose(tuning.KNOT_SPANS)[:, np.argmax(efficacies, axis=0)]

    sizes = np.log([tuning.SMALL_STUDY, tuning.LARGE_STUDY])
    largeness = np.interp(np.log(contrast.clusters.count), sizes, [0, 1])
    return largeness * best + (1 - largeness) * same_knots(tuning.SMALL_STUDY_KNOTS, n_taxa)


def _efficacy(curves: ScoreCurves, contrast: Contrast) -> Floats:
    """(taxa,): how far a small change moves the score, over the contrast's error without one."""
    scores = curves.at()
    slope = (scores.values - curves.values_at(_SMALL_FALL)).mean(axis=0)
    error = np.maximum(contrast.null_error(scores.values), scores.least_error(contrast))
    return slope / np.maximum(error, 1e-12)
