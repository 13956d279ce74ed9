"""Draft a commented config from a user's own files."""

import re
import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from otusep._base.errors import InputError
from otusep._base.names import find_column
from otusep._base.wording import counted, listed
from otusep._cli.proposal import propose_outcome
from otusep._design.checks.unit import SUBJECT_NAME
from otusep._design.cohort import Prepared
from otusep._design.filtering import MAX_CELLS, MAX_OTUS, MIN_OTUS, filter_table
from otusep._design.model import build_model
from otusep._design.prepare import prepare_study
from otusep._design.settings import StudySettings
from otusep._design.taxa import named_ranks
from otusep._read.match import read_study
from otusep._read.study import Study, describe
from otusep._settings.config import load_config

_ID = re.compile(r"(?i:(^|[\W_])id)$|[a-z]I[Dd]$")
_MOST_SUGGESTIONS = 30
_MANY_OTUS = 1000
_TENTH = 0.1


class Draft(NamedTuple):
    text: str
    understood: list[str]  # lines for the console


def draft_config(
    abundance: Path,
    metadata: Path,
    outcome: str,
    taxonomy: Path | None,
    options: Mapping[str, Any],
    **given_keys: Any,
) -> Draft:
    """YAML that runs as it is written. What only the user can decide is left as comments.

    `options` is the config's `input` section. Files that could not run raise InputError.
    `given_keys` may settle `outcome_type`, `event` and `classes`.
    """
    required = {"abundance": abundance, "metadata": metadata, "outcome": outcome}
    config = load_config({**required, "input": options}, "otusep init")
    options, thresholds = config["input"], config["filter"]
    study = read_study(
        abundance,
        metadata,
        taxonomy,
        options,
        [outcome, given_keys.get("event") or outcome, *options["categorical"]],
    )
    outcome = find_column(outcome, study.metadata, study.metadata_name, "the outcome")
    keys = {key: value for key, value in given_keys.items() if value}
    keys, why, too_small = propose_outcome(study, outcome, keys)
    needed = _needed_filter(study, thresholds)
    chosen = {"outcome": outcome, **keys, "filter": thresholds | needed}
    prepared = prepare_study(
        study, StudySettings.of(load_config({**required, **chosen}, "otusep init"))
    )
    files = {"abundance": abundance, "metadata": metadata, "taxonomy": taxonomy}
    given = {key: value for key, value in options.items() if value not in (None, [])}
    found = _detected(study, prepared)
    chose = f"The type of {outcome!r} is {prepared.outcome.kind}, {why}. {prepared.about}".strip()
    blocks = [
        _comment("Run this with `otusep run`. Paths start at the folder that you run it in."),
        [line for text in found for line in _comment(text)],
        [f"{key}: {_yaml(str(path))}" for key, path in files.items() if path is not None]
        + (["input:", *(f"  {key}: {_yaml(v)}" for key, v in given.items())] if given else []),
        _outcome_lines(prepared, chose, too_small),
        _model_lines(prepared, options["categorical"]),
        _subject_lines(prepared),
        _size_lines(study, prepared, needed),
    ]
    text = "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
    return Draft(text, [*found, chose])


def _needed_filter(study: Study, thresholds: Mapping[str, float]) -> dict[str, float]:
    """The change to the default filter, if any, that leaves a usable number of OTUs."""

    def kept(change: dict[str, float]) -> int:
        return len(filter_table(study.values, study.is_counts, {**thresholds, **change}).columns)

    if kept({}) < MIN_OTUS:
        return {"min_samples": 1}
    most = min(MAX_OTUS, MAX_CELLS / len(study.samples))
    changes = [{}, *({"min_prevalence": share} for share in (_TENTH, 0.25, 0.5))]
    return next((change for change in changes if kept(change) <= most), changes[-1])


def _yaml(value: str | list[str]) -> str:
    """One line that reads back as `value`, whatever its text holds."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if re.fullmatch(r"[\w/][\w./-]*", value) and _reads_as_text(value):
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()


def _reads_as_text(word: str) -> bool:
    return not word[0].isdigit() and yaml.safe_load(word) == word


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 96, break_on_hyphens=False)]


def _detected(study: Study, prepared: Prepared) -> list[str]:
    return [
        *describe(study),
        f"After the filter, {counted(len(prepared.otus), 'feature')} and "
        f"{counted(len(prepared.samples), 'sample')} remain.",
        *(f"Warning: {warning}" for warning in prepared.warnings),
    ]


def _outcome_lines(prepared: Prepared, chose: str, too_small: list[str]) -> list[str]:
    outcome = prepared.outcome
    lines = [
        f"outcome: {_yaml(outcome.name)}",
        *_comment(chose),
        f"outcome_type: {outcome.kind}",
        *(f"event: {_yaml(name)}" for name, key in prepared.columns.items() if key == "event"),
    ]
    if outcome.kind not in ("classes", "ordered"):
        return lines
    first = "reference" if outcome.kind == "classes" else "lowest"
    sizes = outcome.sizes.items()
    return [
        *lines,
        *_comment(f"The classes to compare, the {first} first. Remove any that you don't want."),
        *(_comment(f"Left out, with a single sample: {listed(too_small)}.") if too_small else []),
        "classes:",
        *(f"  - {_yaml(name)}  # {counted(size, 'sample')}" for name, size in sizes),
    ]


def _model_lines(prepared: Prepared, categorical: list[str]) -> list[str]:
    prepared = replace(prepared, clr=prepared.clr[:, :0])  # so that trial models copy nothing
    usable: dict[str, str] = {}
    for name in prepared.metadata:
        if len(usable) == _MOST_SUGGESTIONS:
            break
        if note := _describe_covariate(prepared, name, categorical):
            usable[name] = note
    lines = [
        *_comment(
            "Each model is one analysis, adjusted for the metadata columns that it lists. Adjust "
            "for what may drive both the class and the microbiome, such as age or batch."
        ),
        "models:",
        "  unadjusted: []",
    ]
    if usable:
        lines += ["  # adjusted:  # each of these columns can be a covariate"]
        lines += [f"  #   - {_yaml(name)}  # {note}" for name, note in usable.items()]
    return lines


def _describe_covariate(prepared: Prepared, name: str, categorical: list[str]) -> str | None:
    """A few words on the column, or None if a model with it alone would be refused."""
    if not name or sorted(map(str, prepared.metadata[name])) == prepared.samples.tolist():
        return None
    try:
        model, _ = build_model(prepared, "adjusted", [name], categorical)
    except InputError:
        return None
    (covariate,) = model.covariates
    note = listed(covariate.levels, 4) or f"{covariate.low:g} to {covariate.high:g}"
    return note + (
        f"; missing for {counted(len(model.dropped), 'sample')}" if model.dropped else ""
    )


def _subject_lines(prepared: Prepared) -> list[str]:
    """Columns whose values repeat, and that are named like a subject or have many small groups."""
    lines = []
    for name, cells in prepared.metadata.items():
        groups = Counter(cell for cell in cells if cell is not None)
        if name in prepared.columns or not 2 <= len(groups) < groups.total():
            continue
        even = len(groups) >= 6 and len(set(groups.values())) == 1
        if SUBJECT_NAME.search(name) or _ID.search(name) or even:
            lines.append(f"# subject: {_yaml(name)}  # {len(groups):,} different values")
    return [
        *_comment(
            "With repeated or paired samples, name the column that identifies the person or "
            "animal. Otherwise they count as independent, and p-values come out too small."
        ),
        *(lines[:5] or ["# subject: patient"]),
    ]


def _size_lines(study: Study, prepared: Prepared, needed: dict[str, float]) -> list[str]:
    n_otus = len(prepared.otus)
    common = int((prepared.present.mean(axis=0) >= _TENTH).sum())
    lines = []
    if needed:
        lines += _comment(
            "With the default filter no OTUs would be left to compare. Samples that share so few "
            "may have been processed apart; check that before you trust a result."
            if "min_samples" in needed
            else "With the default filter this table would pass the limit on OTUs."
        )
        lines += [f"filter: {{{key}: {value}}}" for key, value in needed.items()]
    elif MIN_OTUS <= common < n_otus:
        advice = "That is slow. " if n_otus > _MANY_OTUS else ""
        lines += _comment(
            f"{n_otus:,} OTUs make {n_otus * (n_otus - 1) // 2:,} pairs to fit in each replicate. "
            f"{advice}This keeps the {common:,} that are present in a tenth of the samples."
        )
        lines += [f"# filter: {{min_prevalence: {_TENTH}}}"]
    if ranks := named_ranks(study.lineages.values()):
        lines += _comment(f"Sum the features by lineage: {', '.join(ranks)}.")
        lines += [f"# rank: {'genus' if 'genus' in ranks else ranks[-1]}"]
    return lines
