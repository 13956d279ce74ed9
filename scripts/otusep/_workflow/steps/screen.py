"""Screen a model's OTU pairs in shards, join those, select, and write the matrices."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from otusep._base.storage import read_arrays, read_record, write_arrays, write_record, write_rows
from otusep._design.design import Design
from otusep._questions.separate.best_pairs import best_pairs
from otusep._questions.separate.choice_of_k import SeparableSet, separable_set
from otusep._questions.separate.pairs import count_pairs, square
from otusep._questions.separate.screen import PairScores, score_pairs
from otusep._questions.separate.uncertainty import resolve_rho
from otusep._workflow.plan import parse_span
from otusep._workflow.steps.parts import join_batches, join_shards
from otusep._workflow.steps.runner import ProgressLog


def screen(*, design: Path, span: str, shard: Path) -> None:
    pairs = parse_span(span)
    scores = score_pairs(read_record(design, Design), pairs, ProgressLog(len(pairs)))
    write_arrays(shard, {"start": pairs.start, **vars(scores)})


def merge(*, design: Path, shards: list[Path], scores: Path) -> None:
    pairs = count_pairs(len(read_arrays(design, "otus")["otus"]))
    write_record(scores, PairScores(**join_shards(shards, pairs)))


def select(*, design: Path, scores: Path, k_max: int | None, observed: Path, best: Path) -> None:
    data, auc = read_record(design, Design), read_arrays(scores, "auc")["auc"]
    write_record(observed, separable_set(data, auc, k_max))
    write_record(best, best_pairs(data, auc))


def matrix(
    *,
    design: Path,
    scores: Path,
    hanley: dict[str, Any] | None,
    matrices: Path,
    observed: Path | None = None,
    bootstrap: Sequence[Path] = (),
) -> None:
    """Variances are DeLong's, unless `hanley` gives ρ (and what estimating it needs)."""
    if hanley:
        rho = hanley["rho"]
        if observed:
            drawn = join_batches(bootstrap, hanley["replicates"])
            rho = resolve_rho(rho, hanley["rho_scope"], read_record(observed, SeparableSet), drawn)
        variance = square(read_record(scores, PairScores).variance("hanley", rho))
    else:
        variance = square(read_arrays(scores, "delong")["delong"])
    auc = square(read_arrays(scores, "auc")["auc"])
    write_arrays(matrices, {**read_arrays(design, "otus"), "auc": auc, "variance": variance})
    # A study that has grown too large for the TSV must not keep its old one.
    matrices.with_suffix(".tsv").unlink(missing_ok=True)


def matrix_table(*, matrices: Path, table: Path) -> None:
    stored = read_arrays(matrices, "otus", "auc")
    otus = stored["otus"].tolist()
    rows = ([otu, *row.tolist()] for otu, row in zip(otus, stored["auc"], strict=True))
    write_rows(table, ["otu", *otus], rows)
