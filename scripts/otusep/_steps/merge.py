"""Join a model's shards."""

from pathlib import Path

from otusep._files import read_arrays, write_arrays
from otusep._stats.triangle import count_pairs
from otusep._steps.parts import join_shards


def merge(*, design: Path, shards: list[Path], scores: Path) -> None:
    otus = read_arrays(design, "otus")["otus"]
    write_arrays(scores, join_shards(shards, count_pairs(len(otus))))
