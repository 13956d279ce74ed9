"""The per-taxon test's paragraph of the methods text."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from otusep._analysis.analysis import Analysis
from otusep._base.methods import Methods, in_prose, percent
from otusep._base.wording import counted, plural
from otusep._model.design import Design
from otusep._model.factor import TREND
from otusep._model.two_way import INTERACTION
from otusep._questions.differ import Settings
from otusep._questions.differ.taxa import Associations
from otusep._questions.differ.tuning import PERMUTATIONS

LITERATURE = {
    "Benjamini and Hochberg 1997": "Benjamini Y, Hochberg Y (1997). Multiple hypotheses testing "
    "with weights. Scandinavian Journal of Statistics 24:407–418.",
    "Benjamini et al. 2006": "Benjamini Y, Krieger AM, Yekutieli D (2006). Adaptive linear step-up "
    "procedures that control the false discovery rate. Biometrika 93:491–507.",
    "MacKinnon and White 1985": "MacKinnon JG, White H (1985). Some heteroskedasticity-consistent "
    "covariance matrix estimators with improved finite sample properties. Journal of Econometrics "
    "29:305–325.",
    "Storey and Tibshirani 2003": "Storey JD, Tibshirani R (2003). Statistical significance for "
    "genomewide studies. Proceedings of the National Academy of Sciences 100:9440–9445.",
    "Westfall and Young 1993": "Westfall PH, Young SS (1993). Resampling-based multiple testing: "
    "examples and methods for p-value adjustment. Wiley, New York.",
}


def describe(
    tests: Sequence[Associations], ranks: Sequence[str], analysis: Analysis, settings: Settings
) -> Methods:
    """Say how the taxa were tested. The first test gave the verdict; `ranks` were tested too."""
    sentences = [
        *_comparisons(analysis.design, settings.noun),
        *_statistic(tests, analysis, settings),
        *_significance(tests, ranks, analysis, settings),
        _shrinkage(settings),
    ]
    return Methods.of(sentences, LITERATURE)


def _comparisons(design: Design, noun: str) -> Iterator[str]:
    factor = design.factor
    if factor and factor.is_time:
        change = f"change from the baseline ({factor.levels[0]}) to each later {factor.name}"
        if factor.kind == TREND:
            change = f"linear trend over {factor.name}"
        if len(design.groups) > 1:
            change += (
                ", the differences between the classes' changes, and the classes' average "
                "difference"
            )
        yield f"For single {plural(noun)}, the comparisons were each class's {change}."
    elif factor:
        yield (
            f"For single {plural(noun)}, the classes were compared within each level of "
            f"{factor.name} and on average over them, and so were the levels' effects."
        )
    yield "Each comparison was tested on its own samples, without imputation."


def _statistic(
    tests: Sequence[Associations], analysis: Analysis, settings: Settings
) -> Iterator[str]:
    model, noun, scale = analysis.model, settings.noun, analysis.prepared.scale
    values, limit = ("reads", "depth") if analysis.is_counts else ("values", "detection limit")
    scaled = f"divided by a weighted sum of the {plural(noun)} that showed no change"
    if scale:
        by = "the spike-ins" if scale == "spike-in" else f"the measured {scale}"
        scaled = f"scaled to absolute amounts by {by}"
    yield (
        f"Each {noun}'s {values} were {scaled}, and turned into two bounded, rank-like scores, for "
        f"presence and for abundance, averaged over all binomial thinnings to a {limit} that was "
        "matched across the comparison."
    )
    regressors = {"classes": "the outcome", "survival": "the martingale residuals of the outcome"}
    regressor = regressors.get(model.outcome_type, "the outcome's ranks")
    yield (
        f"Scores were regressed on {regressor} and any covariates, using the larger of the "
        "classical and the cluster-robust variance (MacKinnon and White 1985). The clearer score "
        "gave the test statistic."
    )
    if any(test.specs[0].term == INTERACTION for test in tests):
        yield (
            "Before an interaction was tested, both main effects were thinned away, so that it is "
            "a difference between fold changes."
        )
    yield (
        f"Effects ({tests[0].effect_unit}) and their {percent(settings.confidence)} confidence "
        "intervals were found by inverting this test."
    )


def _significance(
    tests: Sequence[Associations], ranks: Sequence[str], analysis: Analysis, settings: Settings
) -> Iterator[str]:
    if tests[0].not_tested:
        yield "The design allowed no test of significance."
        return
    model, nouns = analysis.model, plural(settings.noun)
    units = "independent units" if model.n_subjects < model.n_samples else "samples"
    yield (
        f"{'Within each study, p' if model.studies else 'P'}-values came from "
        f"{counted(PERMUTATIONS, 'permutation')} of the {units}, with Student's t for the far tail."
    )
    if not model.studies:
        yield (
            f"For q-values, the permuted statistics of all {nouns} were pooled (Storey and "
            "Tibshirani 2003), with weights by prevalence and a margin for the steps that were not "
            "permuted."
        )
    joined = ""
    if any(len(test.contrasts) > len(test.specs) for test in tests):
        joined = (
            " within each comparison; where several were joined, a find also had to pass their "
            "weighted Simes test (Benjamini and Hochberg 1997)"
        )
    yield (
        f"The {nouns} were called found at a false discovery rate of {percent(settings.fdr)}, by a "
        f"two-stage procedure (Benjamini et al. 2006){joined}."
    )
    if ranks:
        rank = "rank" if len(ranks) == 1 else "ranks"
        yield f"The same was done separately at the {rank} {in_prose(ranks)}."
    largest = ", from each permutation's largest statistic (Westfall and Young 1993)"
    yield (
        "The model's p-value is the smallest family-wise adjusted one"
        f"{'' if model.studies else largest}."
    )


def _shrinkage(settings: Settings) -> str:
    if settings.prior is None:
        return "Shrunken effects were estimated by empirical Bayes."
    source = settings.prior if isinstance(settings.prior, str | Path) else "an earlier study"
    return (
        f"Shrunken effects were estimated by empirical Bayes, with the effects in {source} as a "
        "prior whose weight was estimated from the data."
    )
