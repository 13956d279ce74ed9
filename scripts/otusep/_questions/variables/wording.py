"""The sentences and the warnings about the variables."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.methods import in_prose, percent
from otusep._base.notice import Notice
from otusep._base.wording import counted, listed, plural
from otusep._model.design import Design
from otusep._model.two_way import CHANGE, INTERACTION
from otusep._questions.variables import Settings
from otusep._questions.variables.measurements import Comparison
from otusep._questions.variables.result import Findings
from otusep._questions.variables.variance import COLLINEAR, Joint, Part

NOTHING_ASKED = "No variables are tested. Name some under `variables`."
MOST_NAMED = 5  # variables or comparisons in a sentence


def lines(result: Findings, analysis: Analysis, settings: Settings) -> list[tuple[str, str]]:
    """Write the closing text: a line for each part that has something to say."""
    design, said = analysis.design, []
    n_loads = len([row for row in result.comparisons if _is_load(row, result)])
    if n_loads:
        said.append(("load", _of_load(result.comparisons[:n_loads], design, settings)))
    if result.surest:
        said.append(("variables", _of_links(result, design, settings)))
    tested = [part for part in result.parts if np.isfinite(part.p)]
    if result.variables and tested:
        said.append(("variance", _of_community(tested, settings.fdr)))
    if rows := [row for row in result.comparisons[n_loads:] if np.isfinite(row.p)]:
        said.append(("measurements", _of_measurements(rows, design, settings.fdr)))
    return said


def design_in_words(design: Design) -> str:
    """Name what `given: outcome` adjusts for."""
    names = [factor.name for factor in design.factors]
    return in_prose([design.outcome.name, *names] if np.ptp(design.outcome.values) else names)


def _is_load(row: Comparison, result: Findings) -> bool:
    return result.measured[0].is_load and row.variable == result.measured[0].variable.name


def _of_load(rows: Sequence[Comparison], design: Design, settings: Settings) -> str:
    name, tested = rows[0].variable, [row for row in rows if np.isfinite(row.p)]
    if not tested:
        return f"The load ({name}) cannot be compared in this design."
    found = sorted((row for row in tested if row.q <= settings.fdr), key=lambda row: row.p)
    shown = [
        f"{2**row.estimate:.3g} times ({2**row.ci_low:.3g} to {2**row.ci_high:.3g}) "
        f"{_where(row, design)}"
        for row in found or [min(tested, key=lambda row: row.p)]
    ]
    opening = "differs: it is" if found else "does not clearly differ. At the clearest it is"
    return f"The load ({name}) {opening} {_first_few(shown, '; ')}."


def _where(row: Comparison, design: Design) -> str:
    """Say what a ratio of loads compares."""
    places = in_prose(filter(None, [row.at, row.by])) if row.at else ""
    compared = f"in {row.contrast}"
    if design.outcome.kind != "classes" and row.contrast == design.outcome.name:
        compared = f"for each unit of {row.contrast}"
    kind = {CHANGE: "its first value", INTERACTION: "the change"}.get(row.term, "as high")
    return f"{kind} {compared}" + (f" at {places}" if places else "")


def _of_links(result: Findings, design: Design, settings: Settings) -> str:
    counts, factors = result.counts, design_in_words(design)
    over = f"at an FDR of {percent(settings.fdr)} over {counted(len(result.variables), 'variable')}"
    said = f"No {settings.noun} goes with a variable, {over}."
    if counts.found:
        each = _first_few(f"{name} {count:,}" for name, count in counts.found.items())
        links = counted(sum(counts.found.values()), "link")
        said = f"{links} to {plural(settings.noun)}, {over}: {each}."
        said += f" Of those, {counts.n_following:,} may only follow {factors}."
    return f"{said} Adjusted for {factors}: {counted(counts.n_given_outcome, 'link')}."


def _of_community(parts: Sequence[Part], fdr: float) -> str:
    parts = [part for part in parts if part.measure == parts[0].measure]
    if not (found := [part for part in parts if part.q <= fdr]):
        return "No variable clearly explains a part of the community."
    each = _first_few(
        f"{part.variable} {part.r2:.1%}"
        + (f" ({part.r2_unique:.1%} beyond the others)" if np.isfinite(part.r2_unique) else "")
        for part in found
    )
    return f"The community's variation is explained in part by {each}."


def _of_measurements(rows: Sequence[Comparison], design: Design, fdr: float) -> str:
    surest_first = sorted(rows, key=lambda row: row.p)
    found = list(dict.fromkeys(row.variable for row in surest_first if row.q <= fdr))
    among = counted(len({row.variable for row in rows}), "variable")
    said = f"{len(found):,} of {among} {'varies' if len(found) == 1 else 'vary'} with "
    said += design_in_words(design)
    return f"{said}: {_first_few(found)}." if found else f"{said}."


def _first_few(items: Iterable[str], mark: str = ", ") -> str:
    items = list(items)
    more = f"{mark}and {len(items) - MOST_NAMED} more" if len(items) > MOST_NAMED else ""
    return mark.join(items[:MOST_NAMED]) + more


def warn_of_untested(reasons: Mapping[str, str]) -> list[Notice]:
    """Name the variables without a test of single taxa, by their reasons."""
    if not reasons:
        return []
    each = [
        f"{listed((name for name in reasons if reasons[name] == reason), 4)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]
    text = "no test of the {features} against {each}."
    return [Notice.of("variable-not-tested", text, each=_first_few(each, "; "))]


def warn_of_overlap(joint: Joint, parts: Sequence[Part]) -> list[Notice]:
    """Say where the part of a variable beyond the others is missing, or says little."""
    notices = []
    if joint.too_gappy:
        text = (
            "too few samples have every variable, so `r2_unique` in variance.tsv leaves out those "
            "with the most missing values: {names}."
        )
        notices.append(Notice.of("gappy-variables", text, names=listed(joint.too_gappy)))
    if joint.is_saturated:
        text = (
            "the variables have as many terms as there are complete samples, {count}, so they are "
            "collinear and none has an `r2_unique` in variance.tsv. Name fewer to get that."
        )
        notices.append(Notice.of("collinear-variables", text, count=len(joint.sources[0].rows)))
    if names := list(dict.fromkeys(part.variable for part in parts if part.collinear)):
        text = (
            "these are collinear, as the others explain over {share} of each: {names}. A small "
            "`r2_unique` in variance.tsv does not show that one of them is unimportant."
        )
        share = percent(1 - COLLINEAR)
        notices.append(Notice.of("collinear-variables", text, names=listed(names), share=share))
    return notices
