"""Run a batch of replicates, or one shard of a replicate that is too long for a job."""

from pathlib import Path
from typing import Any

from otusep._files import read_record, write_arrays
from otusep._kernel.screen import Screen
from otusep._records import Design
from otusep._stats.inference import Observed
from otusep._stats.replicates import Replicates, replicates_of, stack
from otusep._stats.screening import pair_aucs
from otusep._stats.triangle import count_pairs
from otusep._steps.parts import join_shards
from otusep._steps.progress import ProgressLog
from otusep._workflow.spans import parse


def _load(kind: str, design: Path, settings: dict[str, Any], observed: list[Path]) -> Replicates:
    ranking = read_record(observed[0], Observed) if observed else None
    return replicates_of(kind, read_record(design, Design), settings, ranking)


def replicate_batch(
    *,
    kind: str,
    span: str,
    design: Path,
    observed: list[Path],
    shards: list[Path],
    settings: dict[str, Any],
    batch: Path,
) -> None:
    """Only the bootstrap has `observed`. With `shards`, one replicate is already screened."""
    replicates, indices = _load(kind, design, settings, observed), parse(span)
    pairs = count_pairs(len(replicates.design.otus))
    if shards:
        screen = Screen(replicates.draw(indices.start))
        rows = stack([replicates.conclude(indices.start, screen, **join_shards(shards, pairs))])
    else:
        rows = replicates.run(indices, ProgressLog(pairs * len(indices)))
    write_arrays(batch, rows)


def replicate_shard(
    *,
    kind: str,
    index: str,
    span: str,
    design: Path,
    observed: list[Path],
    settings: dict[str, Any],
    shard: Path,
) -> None:
    screen, pairs = Screen(_load(kind, design, settings, observed).draw(int(index))), parse(span)
    auc, unconverged = pair_aucs(screen, pairs, ProgressLog(len(pairs)))
    write_arrays(shard, {"start": pairs.start, "auc": auc, "unconverged": unconverged})
