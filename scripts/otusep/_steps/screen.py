"""Screen one shard of a model's OTU pairs."""

from pathlib import Path

from otusep._files import read_record, write_arrays
from otusep._records import Design
from otusep._stats.screening import score_pairs
from otusep._steps.progress import ProgressLog
from otusep._workflow.spans import parse


def screen(*, design: Path, span: str, shard: Path) -> None:
    pairs = parse(span)
    scores = score_pairs(read_record(design, Design), pairs, ProgressLog(len(pairs)))
    write_arrays(shard, {"start": pairs.start, **vars(scores)})
