"""Write a model's AUC and variance matrices."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from otusep._files import read_arrays, read_record, write_arrays, write_rows
from otusep._stats.inference import Observed, resolve_rho
from otusep._stats.triangle import square
from otusep._stats.variance import PairScores
from otusep._steps.parts import join_batches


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
    pairs = read_record(scores, PairScores)
    if hanley is None:
        variance = pairs.delong
    elif observed is None:
        variance = pairs.variance("hanley", hanley["rho"])
    else:
        replicates = join_batches(list(bootstrap), hanley["replicates"])
        rho = resolve_rho(hanley, read_record(observed, Observed), replicates)
        variance = pairs.variance("hanley", rho)
    otus = read_arrays(design, "otus")
    write_arrays(matrices, {**otus, "auc": square(pairs.auc), "variance": square(variance)})
    # A study that has grown too large for the TSV must not keep its old one.
    matrices.with_suffix(".tsv").unlink(missing_ok=True)


def matrix_table(*, matrices: Path, table: Path) -> None:
    stored = read_arrays(matrices, "otus", "auc")
    otus = stored["otus"].tolist()
    rows = ([otu, *row.tolist()] for otu, row in zip(otus, stored["auc"], strict=True))
    write_rows(table, ["otu", *otus], rows)
