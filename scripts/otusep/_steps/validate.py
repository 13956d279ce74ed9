"""Score each model's selected OTUs on another study, with the coefficients frozen."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from otusep._files import read_record, write_rows
from otusep._kernel.screen import Screen
from otusep._records import Design, Texts
from otusep._stats.inference import Columns, Observed
from otusep._stats.joint import joint
from otusep._stats.screening import whole
from otusep._stats.variance import interval

log = logging.getLogger("otusep")


def validate(
    *,
    models: list[str],
    designs: list[Path],
    observed: list[Path],
    aligned: list[Path],
    confidence: float,
    table: Path,
) -> None:
    rows = []
    for model, ours, ranking, theirs in zip(models, designs, observed, aligned, strict=True):
        trained, chosen = read_record(ours, Design), read_record(ranking, Observed)
        row = _score(
            trained, read_record(theirs, Design), trained.otus[chosen.selected], confidence
        )
        if row["missing_otus"]:
            log.warning(
                "Model %s: selected OTUs that are absent or too rare in %s were left out: %s",
                *(model, table.stem, row["missing_otus"]),
            )
        rows.append({"model": model, **row, "training_separability": chosen.separability})
    write_rows(table, list(rows[0]), (row.values() for row in rows))


def _narrowed(design: Design, otus: Texts) -> Design:
    """These OTUs first. One more keeps the table from being empty when none was found."""
    column_of = {otu: column for column, otu in enumerate(design.otus)}
    return replace(design, clr=design.clr[:, [*(column_of[otu] for otu in otus), 0]])


def _score(trained: Design, other: Design, selected: Texts, confidence: float) -> Columns:
    there = np.isin(selected, other.otus)
    found = selected[there]
    frozen = Screen(whole(_narrowed(other, found)), Screen(whole(_narrowed(trained, found))))
    result = joint(frozen, other, np.arange(len(found)))
    value, se, gain_se = (
        column[-1] if len(found) > 1 else np.nan
        for column in (result.separability, result.se, result.gain_se)
    )
    gain = value - result.baseline
    low, high = interval(value, se, confidence)
    gain_low, gain_high = interval(gain, gain_se, confidence, floor=-1)
    return {
        "n_samples": len(other.samples),
        "n_otus_found": len(found),
        "separability": value,
        "ci_low": low,
        "ci_high": high,
        "se": se,
        "baseline_auc": result.baseline,
        "gain": gain,
        "gain_ci_low": gain_low,
        "gain_ci_high": gain_high,
        "n_otus_selected": len(selected),
        "missing_otus": ",".join(selected[~there]),
    }
