"""Why the taxa cannot be tested, and what to know about a test that was made."""

from dataclasses import replace

import numpy as np

from otusep._base.notice import Notice, distinct
from otusep._base.records import Floats
from otusep._base.wording import listed
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import Contrast
from otusep._questions.differ import tuning
from otusep._questions.differ.permutations import smallest_p
from otusep._questions.differ.reference import Fit

_MOST_NAMED = 4  # contrasts of one term, in one notice


def label(spec: ContrastSpec) -> str:
    return f"{spec.name} ({spec.term}, {spec.at})" if spec.at else spec.name


def obstacle(fit: Fit) -> Notice | None:
    """A clause that says why a contrast is not tested."""
    clusters = fit.contrast.clusters
    units = f"{clusters.count} {'subjects' if clusters.repeated else 'samples'}"
    if round(1 / smallest_p(fit.contrast), 6) < tuning.FEWEST_ARRANGEMENTS:
        said = (
            "with {units} in this design, no test can tell a change from chance. The effects are "
            "still given, the clearest first, as leads for a larger study"
        )
        return Notice.of("too-few-subjects", said, units=units)
    if not fit.contrast.estimable:
        said = "with {units}, the covariates leave nothing to test the outcome on"
        return Notice.of("contrast-not-tested", said, units=units)
    if not len(fit.tested):
        return Notice.of("no-ratio", "fewer than two {features} vary, so there is no ratio to test")
    return None


def of_untested(untested: list[tuple[ContrastSpec, Notice]]) -> list[Notice]:
    """One for each reason, as a time course may have the same at every visit."""
    notices = []
    for reason in distinct(reason for _, reason in untested):
        names = listed((label(spec) for spec, own in untested if own == reason), _MOST_NAMED)
        said = "no test of {contrasts}: " + reason.template + "."
        notices.append(Notice.of("contrast-not-tested", said, contrasts=names, **reason.values))
    return notices


def of_few_subjects(tested: list[Contrast], n_contrasts: int) -> list[Notice]:
    def named(contrasts: list[Contrast]) -> str:
        term = contrasts[0].spec.term
        if len(contrasts) == n_contrasts > 1:
            return "all pairs of classes" if term == "outcome" else f"all {term} comparisons"
        return listed((label(contrast.spec) for contrast in contrasts), _MOST_NAMED)

    notices = []
    if few := [contrast for contrast in tested if contrast.df < tuning.FEW_DF]:
        said = (
            "{contrasts}: so few independent samples can show only a vast change. Finding none "
            "says little; read the intervals."
        )
        notices.append(Notice.of("few-subjects", said, serious=True, contrasts=named(few)))
    if tiny := [contrast for contrast in tested if smallest_p(contrast) > tuning.OWN_EVIDENCE]:
        said = (
            "{contrasts}: no {feature} can be sure on its own in so small a study, so each is "
            "judged by how all the others vary. That assumes that nothing else, such as a cage or "
            "a batch, divides the samples in the same way. Confirm any find in new samples."
        )
        notices.append(Notice.of("borrowed-null", said, serious=True, contrasts=named(tiny)))
    return notices


def said_once(notices: list[Notice]) -> list[Notice]:
    """Those of several terms that differ only in the contrasts that they name become one."""
    merged: dict[str, Notice] = {}
    for notice in notices:
        key = str(replace(notice, values=notice.values | {"contrasts": ""}))
        if key in merged and "contrasts" in notice.values:
            names = f"{merged[key].values['contrasts']}; {notice.values['contrasts']}"
            notice = replace(notice, values=notice.values | {"contrasts": names})
        merged[key] = notice
    return list(merged.values())


def of_reference(spec: ContrastSpec, t: Floats, q: Floats) -> list[Notice]:
    moved, tested = q <= tuning.SEEMS_TO_MOVE, int(np.isfinite(q).sum())
    up, down = int((moved & (t > 0)).sum()), int((moved & (t < 0)).sum())
    lopsided = abs(up - down) > max(2, tuning.DOUBTFUL_NET_SHARE * tested)
    widespread = up + down > max(2, tuning.DOUBTFUL_SHARE * tested)
    if not (lopsided or widespread):
        return []
    said = (
        "{contrast}: {up} of {tested} {features} seem to rise and {down} to fall, so the reference "
        "is doubtful. Effects are relative to the majority, which may itself have changed; their "
        "order is more certain than their zero."
    )
    counts = {"up": up, "down": down, "tested": tested}
    return [Notice.of("doubtful-reference", said, serious=True, contrast=label(spec), **counts)]


def of_floors(n_floored: int) -> list[Notice]:
    said = (
        "for {count} of the {features}, counts pile up at a low value with next to no zeros, as "
        "from a pseudocount or a background signal. Tests and effects are of what is above that."
    )
    return [Notice.of("count-floor", said, count=n_floored)] if n_floored else []


def of_failed(samples: list[str]) -> list[Notice]:
    said = (
        "{samples}: under a tenth of the usual reads, and under half of the usual {features}. The "
        "per-taxon test leaves out such a sample. Set `filter.min_reads` to drop it everywhere."
    )
    return [Notice.of("failed-samples", said, samples=listed(samples))] if samples else []
