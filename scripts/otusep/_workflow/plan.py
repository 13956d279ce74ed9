"""Estimate a model's work, and cut it into jobs. No result depends on how it is cut."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from otusep._separability.replicates import replicate_counts

SHORTEST_JOB = 40.0  # seconds: a job's start costs about 1.5 s locally and 8 s on Slurm
JOBS_WANTED = 16  # for one stage of one model, if they are then long enough
SHARD_PAIRS = 4_000_000  # bounds a shard's memory
DETAIL_COST = 2.5  # the observed screen, with its variances, against a replicate
JOB_MB = 800  # Python, its libraries, one compilation and the Snakemakes around a cluster job
USUAL_REPLICATES = 100
SPAN = r"\d+-\d+"  # pairs or replicates in a file name: 0-50 is 0 to 49
SHRINK = (
    "For fewer, raise `filter.min_prevalence`, set `rank: genus`, or lower "
    "`bootstrap.replicates` and `permutation.replicates`."
)


@dataclass(frozen=True)
class Work:
    samples: int
    otus: int
    classes: int
    terms: int
    longest_job: float  # seconds

    @classmethod
    def of(cls, facts: Mapping[str, Any], config: Mapping[str, Any]) -> "Work":
        shape = facts["n_samples"], facts["n_otus"], max(facts["n_scores"], 2), len(facts["terms"])
        return cls(*shape, longest_job=60 * config["screen"]["job_minutes"])

    @property
    def pairs(self) -> int:
        return self.otus * (self.otus - 1) // 2

    @property
    def pair_seconds(self) -> float:
        """A rough time for one fit, from measurements on a 2 GHz AVX2 core."""
        unknowns = (self.classes - 1) * (self.terms + 2)
        if unknowns == 2:
            return 1e-8 * (self.samples + 30)
        per_sample = 3 * self.classes + self.classes**2 + 0.08 * unknowns**2 + 5
        # With few samples for each unknown, most fits are separated and take many steps.
        steps = 1 + 8 * min(1.0, 4 * unknowns / self.samples)
        return 1e-9 * (per_sample * (self.samples + 60) + unknowns**3 / 3) * steps

    @property
    def replicate_seconds(self) -> float:
        return self.pairs * self.pair_seconds + 0.003

    def _jobs(self, seconds: float) -> int:
        """One job or an even number, as the odd one out would leave a core idle."""
        jobs = seconds / min(max(seconds / JOBS_WANTED, SHORTEST_JOB), self.longest_job)
        return 2 * math.ceil(jobs / 2) if jobs > 1 else 1

    def shards(self, pairs_per_shard: int | str) -> list[range]:
        """The observed screen's jobs."""
        if isinstance(pairs_per_shard, int):
            return split(self.pairs, math.ceil(self.pairs / pairs_per_shard))
        jobs = self._jobs(DETAIL_COST * self.replicate_seconds)
        return split(self.pairs, max(jobs, math.ceil(self.pairs / SHARD_PAIRS)))

    def replicate_shards(self) -> list[range]:
        """The jobs of a replicate that is too long for one; otherwise none."""
        jobs = math.ceil(self.replicate_seconds / self.longest_job)
        return split(self.pairs, jobs) if jobs > 1 else []

    def batches(self, count: int, per_job: int | str) -> list[range]:
        """Their size does not depend on `count`, so raising that keeps all the full ones."""
        size = math.ceil(USUAL_REPLICATES / self._jobs(USUAL_REPLICATES * self.replicate_seconds))
        size = 1 if self.replicate_shards() else per_job if isinstance(per_job, int) else size
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def memory_mb(self, pair_arrays: float = 0, table_copies: float = 8) -> int:
        """For a job that holds so many doubles for each pair and for each cell of the table."""
        doubles = pair_arrays * self.pairs + table_copies * self.samples * self.otus
        return JOB_MB + math.ceil(doubles * 8e-6)


def split(total: int, parts: int) -> list[range]:
    """Cut 0…total into ranges whose lengths differ by at most one."""
    parts = min(parts, total)
    return [range(a, b) for a, b in pairwise(total * i // parts for i in range(parts + 1))]


def span_name(span: range) -> str:
    return f"{span.start}-{span.stop}"


def parse_span(text: str) -> range:
    return range(*map(int, text.split("-")))


def forecast(models: Iterable[Mapping[str, Any]], config: Mapping[str, Any]) -> str:
    """The fits of the models with these facts, and their time."""
    fits, seconds = 0, 0.0
    for model in models:
        work = Work.of(model, config)
        replicates = sum(replicate_counts(config, model["possible_folds"]).values())
        fits += work.pairs * (1 + replicates)
        seconds += work.replicate_seconds * (DETAIL_COST + replicates)
    return f"{fits:,} fits, roughly {_duration(seconds)} on one core"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
