"""Why the taxa cannot be tested, and what to know about a test that was made."""

import numpy as np
from numpy.typing import NDArray

from otusep._base.notice import Notice
from otusep._base.records import Floats
from otusep._design.linear import Contrast
from otusep._questions.differ import tuning
from otusep._questions.differ.multiplicity import benjamini_hochberg


def obstacle(
    contrasts: list[Contrast], testable: NDArray[np.bool_], least_p: float, level: float
) -> Notice | None:
    """A clause that says why nothing is tested."""
    clusters = contrasts[0].clusters
    units = f"{clusters.count} {'subjects' if clusters.repeated else 'samples'}"
    if least_p > level * (1 + 1e-9):
        return Notice.of(
            "too-few-subjects",
            "with {units} in this design the smallest possible p-value is {least_p:.2g}, "
            "so no difference could reach {level:.2g}",
            units=units,
            least_p=least_p,
            level=level,
        )
    if not any(contrast.estimable for contrast in contrasts):
        return Notice.of(
            "contrast-not-tested",
            "with {units}, the covariates leave nothing to test the outcome on",
            units=units,
        )
    if not testable.any():
        return Notice.of("no-ratio", "fewer than two {features} vary, so there is no ratio to test")
    return None


def of_contrasts(contrasts: list[Contrast], t: Floats, p: Floats) -> list[Notice]:
    if not np.isfinite(p).any():
        return []
    notices = []
    for contrast, own_t, own_p in zip(contrasts, t, p, strict=True):
        if not contrast.estimable:
            said = "{contrast} is not tested: the covariates or subjects leave no comparison."
            notices.append(Notice.of("contrast-not-tested", said, contrast=contrast.spec.name))
        notices += _of_reference(contrast.spec.name, own_t, own_p)
    few = [c.spec.name for c in contrasts if c.estimable and c.df < tuning.FEW_DF]
    if few:
        notices.append(
            Notice.of(
                "few-subjects",
                "{contrasts}: so few independent samples can show only a vast change. Finding "
                "none says little; read the intervals.",
                serious=True,
                contrasts="Every comparison" if len(few) == len(contrasts) > 1 else ", ".join(few),
            )
        )
    return notices


def _of_reference(contrast: str, t: Floats, p: Floats) -> list[Notice]:
    moved = benjamini_hochberg(p) <= tuning.SEEMS_TO_MOVE
    up, down, tested = int((moved & (t > 0)).sum()), int((moved & (t < 0)).sum()), np.isfinite(p)
    lopsided = abs(up - down) > max(2, tuning.DOUBTFUL_NET_SHARE * tested.sum())
    widespread = up + down > max(2, tuning.DOUBTFUL_SHARE * tested.sum())
    if not (lopsided or widespread):
        return []
    return [
        Notice.of(
            "doubtful-reference",
            "{contrast}: {up} of {tested} {features} seem to rise and {down} to fall, so the "
            "reference is doubtful. Effects are relative to the majority, which may itself have "
            "changed; their order is more certain than their zero.",
            serious=True,
            contrast=contrast,
            up=up,
            down=down,
            tested=int(tested.sum()),
        )
    ]


def of_floors(n_floored: int) -> list[Notice]:
    said = (
        "{count} {features} pile up at a low count with next to no zeros, as from a pseudocount "
        "or a background signal. Their tests and effects are of the counts above that floor."
    )
    return [Notice.of("count-floor", said, count=n_floored)] if n_floored else []
