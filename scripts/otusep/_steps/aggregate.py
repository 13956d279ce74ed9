"""Gather a model's replicates, and write its tables."""

import logging
import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from otusep._files import (
    read_arrays,
    read_json,
    read_record,
    read_rows,
    write_columns,
    write_json,
    write_rows,
)
from otusep._prepare.store import load_prepared
from otusep._records import Design
from otusep._stats.inference import Columns, Drawn, Observed, sensitivity
from otusep._stats.kinds import replicate_counts
from otusep._stats.outcome import Outcome
from otusep._stats.triangle import members
from otusep._stats.variance import PairScores, normal_quantile
from otusep._stats.verdict import verdict
from otusep._steps.parts import join_batches

log = logging.getLogger("otusep")


def aggregate(
    *,
    prepared: Path,
    taxa: Path,
    facts: Path,
    design: Path,
    scores: Path,
    observed: Path,
    best: Path,
    bootstrap: list[Path],
    permutation: list[Path],
    cross_validation: list[Path],
    settings: dict[str, Any],
    ranking: Path,
    curve: Path,
    rho: Path,
    null: Path,
    folds: Path,
    pairs: Path,
    coefficients: Path,
    row: Path,
) -> None:
    """`settings` holds the config's sections on variance and on each kind of replicate."""
    model, variance = read_json(facts), settings["variance"]
    counts = replicate_counts(settings, model["possible_folds"])
    files = {
        "bootstrap": bootstrap,
        "permutation": permutation,
        "cross_validation": cross_validation,
    }
    drawn = {kind: join_batches(files[kind], count) for kind, count in counts.items()}
    outcome = Outcome(
        read_record(design, Design),
        read_record(scores, PairScores),
        read_record(observed, Observed),
        variance,
        **drawn,
    )

    names = {entry["otu"]: entry["taxon"] for entry in read_rows(taxa)}
    write_columns(ranking, outcome.ranking(names) | _prevalence(prepared, outcome))
    write_columns(curve, outcome.curve)
    rows = sensitivity(outcome.scores, outcome.observed, outcome.bootstrap, variance)
    write_rows(rho, list(rows[0]), (entry.values() for entry in rows))
    _write_replicates(null, outcome.permutation, ["k", "top_score", "separability", "baseline"])
    _write_replicates(
        folds, outcome.cross_validation, ["k", "training", "separability", "baseline"]
    )
    _write_best(outcome, read_arrays(best), pairs, coefficients)

    summary = {"model": model["model"], "covariates": ",".join(model["covariates"])}
    summary |= outcome.summary()
    summary["verdict"], statement = verdict(summary, model["covariates"])
    warnings = list(_warnings(model["model"], outcome, drawn))
    for warning in warnings:
        log.warning("%s", warning)
    selected = outcome.design.otus[outcome.observed.selected].tolist()
    write_json(
        row,
        {
            "summary": {name: _plain(value) for name, value in summary.items()},
            "statement": statement,
            "selected": [{"otu": otu, "taxon": names.get(otu, "")} for otu in selected],
            "replicates": counts,
            "warnings": warnings,
        },
    )


def _plain(value: Any) -> Any:
    value = np.asarray(value).item()
    return None if isinstance(value, float) and math.isnan(value) else value


def _prevalence(prepared: Path, outcome: Outcome) -> Columns:
    """The share of each class's samples in which an OTU was seen, in rank order."""
    study, design = load_prepared(prepared), outcome.design
    row_of = {sample: row for row, sample in enumerate(study.samples)}
    column_of = {otu: column for column, otu in enumerate(study.otus)}
    rows = [row_of[sample] for sample in design.samples]
    columns = [column_of[otu] for otu in design.otus[outcome.observed.order]]
    present = study.present[np.ix_(rows, columns)]
    return {
        f"prevalence_{name}": present[design.labels == c].mean(axis=0)
        for c, name in enumerate(design.classes)
    }


def _write_replicates(path: Path, drawn: Drawn, names: list[str]) -> None:
    rows = zip(drawn["index"] + 1, *(drawn[name] for name in names), strict=True) if drawn else ()
    write_rows(path, ["replicate", *names], rows)


def _write_best(outcome: Outcome, best: Mapping[str, Any], pairs: Path, coefficients: Path) -> None:
    design, numbers = outcome.design, best["numbers"]
    one, other = (design.otus[side] for side in members(len(design.otus), numbers))
    contrasts = (f"auc_{c}_vs_{d}" for c, d in combinations(design.classes, 2))
    write_columns(
        pairs,
        {
            "otu_1": one,
            "otu_2": other,
            "auc": outcome.scores.auc[numbers],
            "se": np.sqrt(outcome.scores.delong[numbers]),
            **dict(zip(contrasts, best["class_auc"].T, strict=True)),
        },
    )
    pair, c, term = np.indices(best["estimate"].shape).reshape(3, -1)
    estimate, se = best["estimate"].ravel(), best["se"].ravel()
    margin = normal_quantile(outcome.variance["confidence"]) * se
    write_columns(
        coefficients,
        {
            "otu_1": one[pair],
            "otu_2": other[pair],
            "class": design.classes[c + 1],
            "term": np.array(["log_ratio", *design.terms])[term],
            "coefficient": estimate,
            "se": se,
            "ci_low": estimate - margin,
            "ci_high": estimate + margin,
        },
    )


def _warnings(model: str, outcome: Outcome, drawn: Mapping[str, Drawn]) -> Iterator[str]:
    if outcome.observed.separability == 1:
        yield (
            f"Model {model}: the selected OTUs separate these samples perfectly, so the interval "
            "has no width and says nothing. Go by the p-value and the held-out separability."
        )
    in_replicates = sum(int(kind["unconverged"].sum()) for kind in drawn.values() if kind)
    if outcome.scores.unconverged or in_replicates:
        yield (
            f"Model {model}: the iteration limit stopped {outcome.scores.unconverged:,} of the "
            f"pairs, and {in_replicates:,} in replicates. Their AUCs are those of the last step."
        )
