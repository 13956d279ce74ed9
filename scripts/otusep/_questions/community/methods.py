"""The community's paragraph of the methods text."""

from collections.abc import Iterator

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.methods import Methods
from otusep._base.wording import counted, plural
from otusep._questions.community.distances import PSEUDOCOUNT
from otusep._questions.community.permanova import PERMUTATIONS
from otusep._questions.community.result import Community

LITERATURE = {
    "Anderson 2001": "Anderson MJ (2001). A new method for non-parametric multivariate analysis of "
    "variance. Austral Ecology 26:32–46.",
    "Anderson 2006": "Anderson MJ (2006). Distance-based tests for homogeneity of multivariate "
    "dispersions. Biometrics 62:245–253.",
    "McArdle and Anderson 2001": "McArdle BH, Anderson MJ (2001). Fitting multivariate models to "
    "community data: a comment on distance-based redundancy analysis. Ecology 82:290–297.",
}


def describe(result: Community, analysis: Analysis, noun: str) -> Methods:
    """Say how the whole communities were compared."""
    sentences = [
        *_depth(result, analysis),
        *_distances(result, analysis, plural(noun)),
        *_tests(result, analysis),
    ]
    return Methods.of(sentences, LITERATURE)


def _depth(result: Community, analysis: Analysis) -> Iterator[str]:
    if np.isnan(result.depth):
        yield (
            "To compare whole communities, the samples were given a detection limit that was "
            "matched across the outcome, and values below it were set to zero."
        )
        return
    if not analysis.is_counts:
        yield "The proportions were multiples of one read, and were turned back into counts."
    if result.had_floor:
        yield "A constant that had been added to the counts was taken off."
    yield (
        "To compare whole communities, the samples were rarefied once, to "
        f"{counted(round(result.depth), 'read')}."
    )
    if result.n_below_depth:
        yield (
            "Shallower samples were kept, and others were thinned further so that depth was "
            "unrelated to the outcome."
        )
        yield f"This left {counted(result.n_below_depth, 'sample')} below that depth."


def _distances(result: Community, analysis: Analysis, nouns: str) -> Iterator[str]:
    unit = "times the detection limit" if np.isnan(result.depth) else "reads"
    added = f", after adding {PSEUDOCOUNT:g} {unit} to each value" if result.had_zeros else ""
    yield (
        f"Bray–Curtis distances, Shannon diversity (natural logarithm) and richness were computed "
        f"from all {nouns}, and Aitchison distances from those that passed the filter{added}."
    )
    if analysis.loads is not None:
        yield "These used shares, and not absolute amounts."
    if result.n_with_distances < len(result.samples):
        yield (
            f"Distances were computed for {result.n_with_distances:,} of the "
            f"{len(result.samples):,} samples, drawn at random within groups."
        )


def _tests(result: Community, analysis: Analysis) -> Iterator[str]:
    design, model = analysis.design, analysis.model
    tested = {row.measure for row in result.rows if np.isfinite(row.p)}
    if "bray_curtis" in tested:
        moved = ""
        if model.n_subjects < model.n_samples:
            moved = (
                ", which exchanged the means of whole independent units and changed the sign of "
                "differences within a unit"
            )
        yield (
            "The distances were tested by PERMANOVA (Anderson 2001; McArdle and Anderson 2001) "
            f"with {PERMUTATIONS} permutations{' within studies' if model.studies else ''}{moved}."
        )
    if "dispersion" in tested:
        yield (
            "Dispersion was adapted from Anderson's distance to the centroid (Anderson 2006): each "
            "sample's squared Bray–Curtis distance from its fitted position was corrected for the "
            "bias of that fit, and tested by regression instead of permutation."
        )
    if tested & {"dispersion", "shannon", "richness"}:
        yield (
            "Diversity, richness and dispersion were regressed on the model's terms, with the "
            "larger of the classical and the cluster-robust variance (Bell and McCaffrey 2002)."
        )
    if not tested:
        yield "The design allowed no test of the community."
        return
    if design.outcome.kind != "classes":
        form = "martingale residuals" if design.outcome.kind == "survival" else "ranks"
        yield f"The outcome entered these tests by its {form}."
    if model.studies:
        yield "Study was a fixed effect in these tests."
    if design.own_covariates.size and model.covariates:
        yield "These tests were adjusted for the model's covariates."
