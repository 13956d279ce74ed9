"""The predictor's paragraph of the methods text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.methods import Methods, percent
from otusep._base.wording import counted, plural
from otusep._model.methods import name_regression
from otusep._questions.predict import Settings

if TYPE_CHECKING:
    from otusep._questions.predict.answer import Prediction


def describe(result: Prediction, analysis: Analysis, settings: Settings) -> Methods:
    """Say how the predictor was fitted and tested. There is nothing to say if there is none."""
    if result.saved is None:
        return Methods()
    return Methods.of([*_fit(result, analysis, settings), *_test(result, analysis, settings)], {})


def _fit(result: Prediction, analysis: Analysis, settings: Settings) -> Iterator[str]:
    design, noun = analysis.design, settings.noun
    response = " of the outcome's ranks" if design.outcome.kind in ("continuous", "ordered") else ""
    yield (
        f"A predictor was fitted by ridge-penalised {name_regression(design.outcome)}{response} on "
        f"the normal scores of each {noun}'s share, with less penalty on {plural(noun)} that were "
        "associated with the outcome in the training samples."
    )
    if analysis.prepared.matched:
        yield "The predictor saw the thinned table, in training and in cross-validation."
    if settings.max_otus:
        yield f"It was cut to at most {counted(settings.max_otus, noun)}."
    if analysis.model.studies:
        yield "The fit was adjusted for study."
    if analysis.model.covariates:
        yield (
            "The fit was adjusted for the model's covariates, which had weights of their own if "
            "they were linked to the outcome in the training samples."
        )
    if result.n_unconverged:
        yield f"The limit on steps stopped {result.n_unconverged:,} of its fits before convergence."


def _test(result: Prediction, analysis: Analysis, settings: Settings) -> Iterator[str]:
    model, held_out = analysis.model, result.held_out
    if held_out:
        whole = " of whole independent units" if model.n_subjects < model.n_samples else ""
        yield (
            f"Its {model.measure} is the mean over {len(np.unique(held_out.folds))} held-out "
            f"folds{whole}{', within studies' if model.studies else ''}, with the filter, the "
            "transformation, the fit and its calibration on inner folds repeated without each."
        )
    if held_out and np.isfinite(held_out.ci_low):
        yield (
            f"The {percent(settings.confidence)} interval was adapted from the score interval "
            "(Wilson 1927), with the variance of the held-out placements (DeLong et al. 1988) "
            "widened because the folds share training samples."
        )
    if any(np.isfinite(transfer.auc) for transfer in result.transfers):
        yield "It was also trained on all studies but one and tested on that one, in turn."
