"""Words for a design that several questions use in their methods."""

from otusep._base.methods import in_prose
from otusep._model.design import Design
from otusep._model.outcomes.base import Outcome


def name_regression(outcome: Outcome) -> str:
    """Name the kind of regression that is fitted to this outcome."""
    if outcome.kind == "classes":
        return f"{'logistic' if len(outcome.groups) == 2 else 'multinomial logistic'} regression"
    return "Cox regression" if outcome.kind == "survival" else "linear regression"


def name_adjustments(design: Design) -> str:
    """Name the terms that a regression has beside the taxa. Empty if it has none."""
    terms = []
    if design.own_covariates.size:
        terms.append("the model's covariates")
    if design.own_covariates.size < design.covariates.size:
        terms.append("the study")
    return in_prose(terms) if terms else ""
