"""The last stop before the heavy jobs: all models are valid, so say what lies ahead."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from otusep._files import read_json, write_json
from otusep._prepare.store import load_prepared
from otusep._stats.kinds import fold_warnings, replicate_counts
from otusep._steps.design import list_dropped
from otusep._workflow.console import WARNING_MARK
from otusep._workflow.plan import DETAIL_COST, Work


def check(
    *,
    prepared: Path,
    facts: list[Path],
    aligned: list[Path],
    settings: dict[str, Any],
    dropped: Path,
    checked: Path,
) -> None:
    list_dropped(prepared=prepared, facts=facts, dropped=dropped)
    models = [read_json(path) for path in facts]
    warnings = list(load_prepared(prepared).warnings)
    for model in models:
        folds = fold_warnings(settings, model["possible_folds"])
        warnings += [*model["warnings"], *(f"Model {model['model']}: {text}" for text in folds)]
    for path in aligned:
        warnings += read_json(path)["warnings"]
    warnings = list(dict.fromkeys(warnings))
    forecast = _forecast(models, settings)
    write_json(checked, {"warnings": warnings, "forecast": forecast})
    print(
        "",
        *(WARNING_MARK + warning for warning in warnings),
        forecast,
        "",
        sep="\n",
        file=sys.stderr,
    )


def _forecast(models: list[dict[str, Any]], settings: Mapping[str, Any]) -> str:
    fits, seconds = 0, 0.0
    for model in models:
        work = Work.of(model, settings)
        replicates = sum(replicate_counts(settings, model["possible_folds"]).values())
        fits += work.pairs * (1 + replicates)
        seconds += work.replicate_seconds * (DETAIL_COST + replicates)
    return (
        f"otusep: {models[0]['n_otus']:,} OTUs and {len(models)} model{'s' * (len(models) > 1)} "
        f"make {fits:,} fits in all: roughly {_duration(seconds)} on one core, less what is "
        "already done.\nFor fewer, raise `filter.min_prevalence`, set `rank: genus`, or lower "
        "`bootstrap.replicates` and `permutation.replicates`."
    )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
