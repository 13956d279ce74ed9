"""Propose an outcome's type and classes from its column, for `otusep init`."""

import re
from collections import Counter
from typing import Any

from otusep._base.names import fold, is_number, unify
from otusep._design.classes import MAX_CLASSES, choose_classes, looks_measured
from otusep._design.outcome import MIN_PER_CLASS, event_word
from otusep._read.study import Study

_REFERENCE = re.compile(r"control|ctrl|healthy|normal|neg(ative)?|no|false|placebo|wt|wild.?type")
_TIME = re.compile(r"time|days|weeks|months|years|surv|follow|(^|[\W_])(os|pfs|dfs|rfs)\b", re.I)
_EVENT = re.compile(r"event|status|dead|death|died|deceased|relapse|recur|progress", re.I)
_SCALES = (
    ("none", "low", "mid", "medium", "intermediate", "moderate", "high"),
    ("none", "mild", "moderate", "severe"),
    ("0", "i", "ii", "iii", "iv"),
)


def propose_outcome(
    study: Study, outcome: str, given: dict[str, Any]
) -> tuple[dict[str, Any], str, list[str]]:
    """The config's keys, the reason for the type, and the classes that are too small to compare."""
    keys, why = _outcome_keys(study, outcome, given)
    too_small: list[str] = []
    if keys["outcome_type"] == "ordered" and "classes" not in keys:
        keys["classes"] = _on_a_scale([cell for cell in study.metadata[outcome] if cell])
    if keys["outcome_type"] == "classes" and "classes" not in keys:
        keys["classes"], too_small = _classes(study, outcome)
    return keys, why, too_small


def _on_a_scale(cells: list[str]) -> list[str] | None:
    """The values in order, if they are three or more steps of a usual scale."""
    spelling = {fold(cell).removeprefix("stage ").removeprefix("grade "): cell for cell in cells}
    for scale in _SCALES:
        if len(spelling) > 2 and spelling.keys() <= set(scale):
            return [spelling[step] for step in scale if step in spelling]
    return None


def _outcome_keys(study: Study, outcome: str, given: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """`outcome_type`, and `event` if it is survival, with the reason for that choice."""
    if "outcome_type" in given or "event" in given:
        return {"outcome_type": "survival"} | given, "as you asked"
    cells = [cell for cell in study.metadata[outcome] if cell is not None]
    if "classes" not in given and (levels := _on_a_scale(cells)):
        return {"outcome_type": "ordered", "classes": levels}, "as its values are steps on a scale"
    numbers = {float(cell) for cell in cells if is_number(cell)}
    mostly = 2 * sum(map(is_number, cells)) > len(cells)
    if "classes" in given or not mostly or len(numbers) <= 5:
        hint = "; if they are steps on a scale, change it to `ordered`" * (len(set(cells)) > 2)
        return {"outcome_type": "classes"} | given, f"as it has few different values{hint}"
    held = f"as it has {len(numbers):,} different numbers, {min(numbers):g} to {max(numbers):g}"
    events = [n for n, column in study.metadata.items() if _EVENT.search(n) and event_word(column)]
    if _TIME.search(outcome) and len(events) == 1:
        keys = {"outcome_type": "survival", "event": events[0]}
        return keys, f"as it is named like a time, and {events[0]!r} like an event"
    few = len(numbers) <= min(MAX_CLASSES, len(cells) / 5) and looks_measured(set(cells))
    if few and all(number.is_integer() for number in numbers):
        return {"outcome_type": "ordered"}, f"{held}, all whole"
    return {"outcome_type": "continuous"}, f"{held}; if it is a time to an event, give `--event`"


def _classes(study: Study, outcome: str) -> tuple[list[str], list[str]]:
    """The classes large enough to compare, a likely control group first, and the others."""
    cells, _ = unify(study.metadata[outcome], outcome, study.metadata_name)
    sizes = Counter(cells)
    names = list(choose_classes(cells, None, outcome, study.metadata_name))
    names.sort(key=lambda name: not _REFERENCE.fullmatch(fold(name)))
    usable = [name for name in names if sizes[name] >= MIN_PER_CLASS]
    if len(usable) < 2:
        return names, []  # the usual check of class sizes then words the error
    return usable, [name for name in names if name not in usable]
