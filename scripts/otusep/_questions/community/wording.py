"""What the community's tests say, in plain sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._model.contrasts import ANY
from otusep._model.two_way import CHANGE, INTERACTION, WITHIN
from otusep._questions.community import Settings
from otusep._questions.community.result import Community, Row


def lines(result: Community, analysis: Analysis, settings: Settings) -> list[tuple[str, str]]:
    alpha = round(1 - settings.confidence, 12)
    terms = zip(*map(result.overall, ("bray_curtis", "aitchison", "dispersion")), strict=True)
    make_up = [sentence for rows in terms for sentence in _make_up(rows, analysis, alpha)]
    diversity = [
        f"{_name(shannon, analysis)}: Shannon {_effect(shannon)}; richness {_effect(richness)}."
        for shannon, richness in zip(*map(result.overall, ("shannon", "richness")), strict=True)
    ]
    return [
        ("community", " ".join(make_up + _conditions(result, analysis))),
        ("diversity", " ".join(diversity)),
    ]


def _make_up(rows: Sequence[Row], analysis: Analysis, alpha: float) -> Iterator[str]:
    """Say whether the make-up differs. Evidence needs one distance at α / 2, or both at α."""
    bray_curtis, aitchison, spread = rows
    claim = _claim(bray_curtis.term, analysis)
    if np.isnan(bray_curtis.p):
        yield f"It cannot be tested whether {claim}."
        return
    p = np.array([bray_curtis.p, aitchison.p])
    differs = np.nanmin(p) <= alpha / 2 or p.max() <= alpha
    yield (
        f"There is {'' if differs else 'no '}evidence that {claim} "
        f"(Bray–Curtis {r2_and_p(bray_curtis)}; Aitchison {r2_and_p(aitchison)})."
    )
    if spread.p <= alpha:
        also = ", which can be part of the reason" if differs else ""
        yield f"The spread of the samples differs (p = {spread.p:.2g}){also}."


def _claim(term: str, analysis: Analysis) -> str:
    outcome, factor = analysis.design.outcome, analysis.design.factor
    second = factor.name if factor else ""
    if term == INTERACTION:
        is_time = factor and factor.is_time
        return (
            f"the {'groups change differently' if is_time else f'difference depends on {second}'}"
        )
    links = {"classes": "differs between the groups", "survival": "goes with the hazard"}
    claim = {
        CHANGE: f"changes with {second}",
        WITHIN: f"differs between the groups at some level of {second}",
    }.get(term, links.get(outcome.kind, f"varies with {outcome.name}"))
    names = [name for name in analysis.model.covariate_names if name != second]
    return f"the community {claim}" + (f" beyond {', '.join(names)}" if names else "")


def _conditions(result: Community, analysis: Analysis) -> list[str]:
    said = []
    if (n_used := result.n_with_distances) < len(result.axes):
        said.append(f"The distances are those of {n_used:,} samples drawn at random.")
    if analysis.loads is not None:
        said.append("The community is compared on shares, not on the measured amounts.")
    return said


def r2_and_p(row: Row) -> str:
    return "not tested" if np.isnan(row.p) else f"R² = {row.estimate:.3f}, p = {row.p:.2g}"


def _name(row: Row, analysis: Analysis) -> str:
    if row.term == WITHIN and analysis.design.factor:
        return f"Within the levels of {analysis.design.factor.name}"
    if row.contrast == ANY:
        return f"Any {'difference' if row.term == 'outcome' else row.term}"
    kinds = {CHANGE: "Change in ", INTERACTION: "Interaction, "}
    name = kinds.get(row.term, "") + row.contrast
    return name if row.at in ("", ANY) else f"{name} (at {row.at})"


def _effect(row: Row) -> str:
    if np.isnan(row.p):
        return "not tested"
    if np.isnan(row.estimate):
        return f"p = {row.p:.2g}"
    digits = int(np.clip(1 - np.floor(np.log10(row.ci_high - row.ci_low)), 0, 9))
    low, high = f"{row.ci_low:z,.{digits}f}", f"{row.ci_high:z,.{digits}f}"
    return f"{row.estimate:+z,.{digits}f} ({low} to {high}), p = {row.p:.2g}"
