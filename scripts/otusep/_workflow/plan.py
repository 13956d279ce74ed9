"""Estimate a model's work, and cut it into jobs. No result depends on how it is cut."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

SHORTEST_JOB = 40.0  # seconds: a job's start costs about 1.5 s locally and 8 s on Slurm
JOBS_WANTED = 16  # for one stage of one model, if they are then long enough
SHARD_PAIRS = 4_000_000  # bounds a shard's memory
DETAIL_COST = 2.5  # the observed screen, with its variances, against a replicate
JOB_MB = 800  # Python, its libraries, one compilation and the Snakemakes around a cluster job


@dataclass(frozen=True)
class Work:
    samples: int
    otus: int
    classes: int
    terms: int
    longest_job: float  # seconds

    @classmethod
    def of(cls, facts: Mapping[str, Any], config: Mapping[str, Any]) -> "Work":
        shape = facts["n_samples"], facts["n_otus"], len(facts["classes"]), len(facts["terms"])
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

    def batch_size(self, count: int, per_job: int | str) -> int:
        if self.replicate_shards():
            return 1
        if isinstance(per_job, int):
            return per_job
        return max(1, math.ceil(count / self._jobs(count * self.replicate_seconds)))

    def memory_mb(self, pair_arrays: float = 0, table_copies: float = 8) -> int:
        """For a job that holds so many doubles for each pair and for each cell of the table."""
        doubles = pair_arrays * self.pairs + table_copies * self.samples * self.otus
        return JOB_MB + math.ceil(doubles * 8e-6)


def split(total: int, parts: int) -> list[range]:
    """Cut 0…total into ranges whose lengths differ by at most one."""
    parts = min(parts, total)
    return [range(a, b) for a, b in pairwise(total * i // parts for i in range(parts + 1))]


def batches(count: int, size: int, finished: Iterable[range] = ()) -> list[range]:
    """Cover the replicates 0…count with `finished` batches, and new ones of up to `size`.

    The last may run past `count`. Once the new ones are finished too, the answer is the same,
    so a cluster job that asks again finds the inputs that were made for it.
    """
    stops = {batch.start: batch.stop for batch in sorted(finished, key=len) if batch}
    cover, start = [], 0
    while start < count:
        stop = stops.get(start) or min(start + size, count, *(s for s in stops if s > start))
        cover.append(range(start, stop))
        start = stop
    return cover
