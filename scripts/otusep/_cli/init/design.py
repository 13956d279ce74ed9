"""Propose the study's design: its unit, a second factor, measured loads and studies."""

import re

import numpy as np

from otusep._base.names import is_number
from otusep._base.records import numbered
from otusep._base.wording import listed
from otusep._checks import columns
from otusep._checks.covariates import is_factorial
from otusep._checks.likeness import crossed
from otusep._checks.unit import advise_on_unit
from otusep._cli.init.plan import Plan
from otusep._model.factor import MOST_LEVELS
from otusep._prepare.prepared import Prepared

_LOAD = re.compile(r"\b(load|copies|qpcr|ddpcr|cfu|cells per|cell (counts?|density))\b")
_STUDY = frozenset({"study", "cohort", "dataset"})
_NO_FACTORS = (
    columns.REPLICATE
    | columns.INDIVIDUAL
    | columns.GROUP
    | columns.BATCH
    | _STUDY
    | {"tech", "technical"}
)
MOST_OFFERS = 2  # of each key
EVEN = 0.5  # a second factor is offered if its smallest cell is this share of its largest


def set_subject(plan: Plan) -> None:
    for advice in advise_on_unit(plan.prepared):
        plan.follow(advice)


def offer_second_factor(plan: Plan) -> None:
    prepared = plan.prepared
    if prepared.factor:
        return
    factors = {
        name: values
        for name, values in plan.unused().items()
        if len(values) <= MOST_LEVELS and _is_crossed(prepared, name)
    }
    # Of columns that split the samples alike, such as `depth` and `depth_cm`, the first will do.
    different: dict[tuple[int, ...], str] = {}
    for name in factors:
        different.setdefault(tuple(numbered(prepared.metadata[name])[1]), name)
    evenest = sorted(different.values(), key=lambda name: -_evenness(prepared, name))
    for name in evenest[:MOST_OFFERS]:
        reason = (
            f"Every class occurs at each level of {name!r} ({listed(factors[name], 4)}). Set this "
            "if the effect may differ between them."
        )
        plan.offer({"by": name}, reason)


def _is_crossed(prepared: Prepared, name: str) -> bool:
    cells = prepared.metadata[name]
    if None in cells or columns.numbers_a(name, _NO_FACTORS):
        return False
    if columns.is_a_time(name, set(filter(None, cells))) or _evenness(prepared, name) < EVEN:
        return False
    return is_factorial(prepared.outcome.labels, crossed(np.array(cells)))


def _evenness(prepared: Prepared, name: str) -> float:
    """The smallest cell over the largest. An experiment's are about equal."""
    sizes = np.bincount(crossed(prepared.outcome.labels, np.array(prepared.metadata[name])))
    return float(sizes.min() / sizes.max())


def offer_load(plan: Plan) -> None:
    for name, values in plan.unused().items():
        heading = " ".join(columns.words(name))
        is_named = _LOAD.search(heading) and not re.search(r"\b(log|viral)\b", heading)
        if is_named and all(map(is_number, values)):
            reason = (
                f"If {name!r} is the measured amount of microbes in each sample, set this to "
                "compare absolute abundances."
            )
            plan.offer({"load": name}, reason)


def offer_study(plan: Plan) -> None:
    for name, values in plan.unused().items():
        if columns.numbers_a(name, _STUDY):
            reason = (
                f"If {name!r} names separate studies ({listed(values, 4)}), set this to test "
                "within each and pool the results."
            )
            plan.offer({"study": name}, reason)


def match_depth(plan: Plan) -> None:
    if any(notice.code == "depth-follows-outcome" for notice in plan.prepared.warnings):
        reason = (
            "Depth is related to the outcome, so the table is thinned for the separable set and "
            "the predictor. The per-taxon test matches depth in any case."
        )
        plan.adopt({"depth": "match"}, reason)
