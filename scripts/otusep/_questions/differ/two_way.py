"""What to test in a design, and what its verdict is about."""

from typing import NamedTuple

import numpy as np

from otusep._base.notice import Notice
from otusep._base.records import Floats
from otusep._base.wording import listed
from otusep._model.contrasts import ContrastSpec, outcome_contrasts
from otusep._model.design import Design
from otusep._model.matrix import COVARIATE
from otusep._model.two_way import CHANGE, INTERACTION, WITHIN, is_complete, two_way_contrasts
from otusep._stats.linear import Clusters

# The first of these that a design has gives its verdict.
DECIDING = {True: (INTERACTION, CHANGE), False: (WITHIN, INTERACTION)}  # by whether it is over time


class Term(NamedTuple):
    """Contrasts of one kind. Their family-wise p-values are adjusted together."""

    specs: list[ContrastSpec]
    covariates: Floats


def terms_to_test(design: Design) -> tuple[list[Term], list[Notice]]:
    """The first term gives the verdict. The notices name contrasts that lack a cell."""
    terms, lacking = [], []
    if design.factor:
        by_term = two_way_contrasts(design)
        # A contrast of cells holds the factor's main effect itself.
        covariates = design.covariates.compress(design.has_role(COVARIATE), axis=1)
        for name in DECIDING[design.factor.is_time]:
            lacking += [spec for spec in by_term[name] if not is_complete(spec)]
            if specs := [spec for spec in by_term[name] if is_complete(spec)]:
                terms.append(Term(specs, _with_members(covariates, specs, design)))
    if specs := outcome_contrasts(design.outcome, design.own_covariates):
        terms.append(Term(specs, _with_members(design.own_covariates, specs, design)))
    return terms, _warn_of_empty_cells(lacking)


def _with_members(covariates: Floats, specs: list[ContrastSpec], design: Design) -> Floats:
    """With an intercept for each inner unit, if most of them are compared with themselves.

    The cage is then still the unit of the test, but each mouse is its own control.
    """
    if design.members is None:
        return covariates
    for spec in specs:
        rows, members = spec.samples, Clusters(design.members[spec.samples])
        if members.varies(spec.terms[rows] @ spec.coefficients).mean() <= 0.5:
            return covariates
    return np.column_stack([covariates, design.members[:, None] == np.unique(design.members)[1:]])


def _warn_of_empty_cells(specs: list[ContrastSpec]) -> list[Notice]:
    if not specs:
        return []
    names = listed((f"{spec.term} of {spec.name} at {spec.at}" for spec in specs), 2)
    text = "a class has no samples at some level or time, so these have no rows: {names}."
    return [Notice.of("empty-cell", text, names=names)]


def claim(term: str, design: Design) -> str:
    """What a find in a term of `by` or `time` says of the taxa, which come before it."""
    assert design.factor
    outcome, factor = design.outcome.name, design.factor.name
    if term == CHANGE:
        return f"change over {factor}" + " in some group" * (len(design.groups) > 1)
    if term == WITHIN:
        return f"differ between the groups within some level of {factor}"
    if term != INTERACTION:
        return f"differ between the groups, on average over {factor}"
    if design.factor.is_time:
        return f"change differently over {factor} in the groups"
    return f"respond differently to {outcome} in the levels of {factor}"
