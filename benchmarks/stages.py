"""The CPU time of the long stages for Baxter's model D on a wide table, with every default.

    python benchmarks/stages.py OTUS [STAGE ...]

The signature runs whole. The others are sums of like jobs, so a sample of each is timed and scaled.
"""

import argparse
import resource
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from data import baxter_design, cpu_seconds, hardware
from otusep._config import load_config
from otusep._records import Design
from otusep._results.signature import fit_signature
from otusep._separability.pairs import count_pairs
from otusep._separability.race import Race
from otusep._separability.replicates import (
    KINDS,
    replicate_counts,
    replicate_settings,
    replicates_of,
)
from otusep._separability.screen import score_pairs
from scale import enlarged

CONFIG = load_config({"abundance": "a", "metadata": "m", "outcome": "dx"}, "the defaults")
SHARDS, SHARD_PAIRS, REPLICATES = 10, 200_000, 4


def screen(design: Design) -> float:
    pairs = count_pairs(len(design.otus))
    size = min(SHARD_PAIRS, pairs // SHARDS)
    starts = np.linspace(0, pairs - size, SHARDS, dtype=int)
    taken = cpu_seconds(lambda: [score_pairs(design, range(at, at + size)) for at in starts])
    return taken * pairs / (SHARDS * size)


def replicates(kind: str, design: Design) -> float:
    """A race stands in for the observed selection, which only the bootstrap follows."""
    race = Race(design.screen(), np.random.default_rng(0))
    observed = race.select(None) if kind == "bootstrap" else None
    drawn = replicates_of(kind, design, replicate_settings(CONFIG, kind), observed)
    count = replicate_counts(CONFIG, [CONFIG["cross_validation"]["folds"]])[kind]
    return cpu_seconds(lambda: drawn.run(range(REPLICATES))) * count / REPLICATES


STAGES: dict[str, Callable[[Design], Any]] = {
    "screen": screen,
    **{kind: partial(replicates, kind) for kind in KINDS},
    "signature": lambda design: cpu_seconds(lambda: fit_signature(design, CONFIG)),
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("otus", type=int)
    parser.add_argument("stages", nargs="*", default=list(STAGES))
    options = parser.parse_args()
    print(hardware())
    small = baxter_design("D")
    design = enlarged(small, len(small.clr), options.otus)
    for stage in options.stages:
        STAGES[stage](small)  # compiles
        seconds = STAGES[stage](design)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(f"{stage}: {seconds:.0f} CPU s, {peak:.2f} GB so far", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
