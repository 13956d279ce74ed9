"""How long a study will take: the plan's estimates, scaled by a short trial on this machine."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from otusep._model.design import Design
from otusep._model.model import Model
from otusep._questions import costs
from otusep._questions.separate import Effort
from otusep._workflow.plan import Work
from otusep._workflow.time_left import duration

_TRIAL_SECONDS = 0.02
_BRIEF = 3.0  # seconds of fitting, below which a trial is not worth loading the kernel
_TRIAL_OTUS = 200
_LOOP_SECONDS = 0.0105  # of `_interpreter_pace` on the plan's machine
_SHORT_STEPS = ("design", "merge", "select", "matrix", "matrix_table", "aggregate", "summary")
_LONG_STEPS = (*costs(), "figures", "report")
_ALONE = 4.5  # seconds of Snakemake's own work, and of jobs that nothing can run beside
_SHORT = 40  # seconds; so short a run goes by how fast its jobs start, which is not known here
_WORTH_ADVICE = 1800


def forecast(
    models: Sequence[Model], designs: Iterable[Design], config: Mapping[str, Any], cores: int | None
) -> str:
    """`cores` is None on a cluster."""
    fits, seconds, pace = 0, [], _interpreter_pace()
    raced = estimated = False
    for model, design in zip(models, designs, strict=True):
        work = Work.of(vars(model), config)
        counts = Effort.of(config).counts(model.possible_folds)
        repeats = {kind: Work.of(vars(model), config, kind) for kind in counts}
        own = work.pairs + sum(repeats[kind].replicate_fits * n for kind, n in counts.items())
        fits += own
        raced |= work.raced and any(counts.values())
        estimated |= any(repeats[kind].raced for kind, n in counts.items() if n)
        brief = own * work.pair_seconds < _BRIEF
        kernel = pace if brief else _pair_seconds(design, work) / work.pair_seconds
        for part, rule, span in _jobs(work, repeats, counts, config):
            start = part.seconds(rule)
            seconds.append(start * pace + (part.seconds(rule, span) - start) * kernel)
    wall = _ALONE * pace + max(sum(seconds) / (cores or 1), *seconds)
    where = f"on {cores} cores" if cores and cores > 1 else "of one core"
    text = f"the study needs {'about ' * estimated}{fits:,} fits and, from scratch, "
    text += f"under a minute {where}." if wall < _SHORT else f"about {duration(wall)} {where}."
    if raced:
        text += " Replicates are raced, and take longer if they select hundreds of features."
    if wall > _WORTH_ADVICE:
        text += " For less, raise `filter.min_prevalence` or set `rank: genus`."
    return text


def _jobs(
    work: Work, repeats: Mapping[str, Work], counts: Mapping[str, int], config: Mapping[str, Any]
) -> Iterator[tuple[Work, str, int]]:
    """Each job's work, its rule, and its pairs or replicates."""
    yield from ((work, rule, 0) for rule in (*_SHORT_STEPS, *_LONG_STEPS))
    for span in work.shards(config["screen"]["pairs_per_shard"]):
        yield work, "screen", len(span)
    for kind, own in repeats.items():
        for batch in own.batches(counts[kind], config[kind].get("per_job", "auto")):
            yield own, "replicates", len(batch)
            yield from ((own, "replicate_shard", len(span)) for span in own.replicate_shards())


def _pair_seconds(design: Design, work: Work) -> float:
    rng = np.random.default_rng(0)
    screen = design.with_otus(rng.permutation(work.otus)[:_TRIAL_OTUS]).screen()
    count = int(np.clip(_TRIAL_SECONDS / work.pair_seconds, 64, 8192))
    first, apart = rng.integers([[0], [1]], screen.n_otus, (2, count))
    return _quickest(lambda: screen.auc(first, (first + apart) % screen.n_otus)) / count


def _interpreter_pace() -> float:
    return _quickest(lambda: sum(len(str(number)) for number in range(150_000))) / _LOOP_SECONDS


def _quickest(work: Callable[[], object]) -> float:
    """Of three tries, as the first may compile. In CPU time, as Snakemake is busy just then."""
    times = []
    for _ in range(3):
        started = time.thread_time()
        work()
        times.append(time.thread_time() - started)
    return min(times)
