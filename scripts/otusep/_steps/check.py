"""Gather what all models and validation studies dropped or warned of, and say what lies ahead."""

import sys
from pathlib import Path
from typing import Any

from otusep._files import read_json, write_json
from otusep._prepare.store import load_prepared
from otusep._stats.kinds import fold_warnings
from otusep._steps.design import list_dropped
from otusep._workflow.console import WARNING_MARK
from otusep._workflow.forecast import SHRINK, forecast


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
    ahead = f"The study needs {forecast(models, settings)}, less what is already done. {SHRINK}"
    write_json(checked, {"warnings": warnings, "forecast": ahead})
    lines = [*(WARNING_MARK + warning for warning in warnings), f"otusep: {ahead}"]
    print("", *lines, "", sep="\n", file=sys.stderr)
