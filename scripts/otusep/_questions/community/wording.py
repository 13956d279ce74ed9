"""What the community's tests say, in plain sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from otusep._design.analysis import Analysis
from otusep._questions.community import Settings

if TYPE_CHECKING:
    from otusep._questions.community.answer import Community, Row


def lines(result: Community, analysis: Analysis, settings: Settings) -> list[tuple[str, str]]:
    alpha = round(1 - settings.confidence, 12)
    sentences = [_make_up(result, analysis, alpha), *_conditions(result, analysis)]
    shannon, richness = result.headline("shannon"), result.headline("richness")
    subject = "" if shannon.contrast == "any" else f"{_name(shannon)}: "
    diversity = f"{subject}Shannon {_effect(shannon)}; richness {_effect(richness)}."
    return [("community", " ".join(sentences)), ("diversity", diversity)]


def _make_up(result: Community, analysis: Analysis, alpha: float) -> str:
    """Two distances are two chances, so evidence needs one of them at α / 2, or both at α."""
    bray_curtis, aitchison = result.headline("bray_curtis"), result.headline("aitchison")
    if np.isnan(bray_curtis.p):
        return "The community is not tested: the model leaves nothing to compare."
    p = np.array([bray_curtis.p, aitchison.p])
    differs = np.nanmin(p) <= alpha / 2 or p.max() <= alpha
    said = (
        f"There is {'' if differs else 'no '}evidence that {_claim(bray_curtis, analysis)} "
        f"(Bray–Curtis {r2_and_p(bray_curtis)}; Aitchison {r2_and_p(aitchison)})."
    )
    if (spread := result.headline("dispersion").p) <= alpha:
        also = ", which can be part of the reason" if differs else ""
        said += f" The spread of the samples differs (p = {spread:.2g}){also}."
    return said


def _claim(row: Row, analysis: Analysis) -> str:
    outcome, factor = analysis.design.outcome, analysis.design.factor
    links = {"classes": "differs between the groups", "survival": "goes with the hazard"}
    claim = f"the community {links.get(outcome.kind, f'varies with {outcome.name}')}"
    if factor and row.term == "change":
        claim = f"the community changes with {factor.name}"
    elif factor and row.term == "interaction" and factor.is_time:
        claim = f"the community's change with {factor.name} differs, {row.contrast}"
    elif factor and row.term == "interaction":
        claim = f"the community's difference, {row.contrast}, depends on {factor.name}"
    names = [n for n in analysis.model.covariate_names if not factor or n != factor.name]
    return f"{claim} beyond {', '.join(names)}" if names else claim


def _conditions(result: Community, analysis: Analysis) -> list[str]:
    said = []
    if (n_used := np.isfinite(result.axes[:, 0]).sum()) < len(result.axes):
        said.append(f"The distances are those of {n_used:,} samples drawn at random.")
    if analysis.loads is not None:
        said.append("The community is compared on shares, not on the measured amounts.")
    return said


def r2_and_p(row: Row) -> str:
    return "not tested" if np.isnan(row.p) else f"R² = {row.estimate:.3f}, p = {row.p:.2g}"


def _name(row: Row) -> str:
    term = "" if row.term == "outcome" else f"{row.term} "
    return f"{term}{row.contrast}" + (f" at {row.at}" if row.at else "")


def _effect(row: Row) -> str:
    if np.isnan(row.p):
        return "not tested"
    if np.isnan(row.estimate):
        return f"p = {row.p:.2g} for any difference"
    digits = int(np.clip(1 - np.floor(np.log10(row.ci_high - row.ci_low)), 0, 9))
    low, high = f"{row.ci_low:z,.{digits}f}", f"{row.ci_high:z,.{digits}f}"
    return f"{row.estimate:+z,.{digits}f} ({low} to {high}), p = {row.p:.2g}"
