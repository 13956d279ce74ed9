"""The time per pair on larger data, against Baxter's in the same run, on one core.

    python benchmarks/scale.py

More OTUs are copies of Baxter's with the samples shuffled; more samples are copies with the
compositions shuffled. Both keep its sparsity and ties.
"""

from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from data import baxter_design, cpu_seconds, hardware
from otusep._model.design import Design
from otusep._model.outcomes.base import PairScreen
from otusep._questions.separate.pairs import count_pairs
from otusep._questions.separate.screen import pair_aucs

ROUNDS, RUNS, RUN_PAIRS = 5, 20, 1000


def enlarged(design: Design, samples: int, otus: int) -> Design:
    rng, (n, m) = np.random.default_rng(0), design.clr.shape
    wide = np.hstack(
        [design.clr, *(design.clr[rng.permutation(n)] for _ in range(-(-otus // m) - 1))]
    )
    tall = np.vstack([wide, *(wide[rng.permutation(n)] for _ in range(samples // n - 1))])
    return replace(
        design,
        otus=np.arange(otus).astype(str),
        clr=tall[:, :otus],
        outcome=design.outcome.take(np.arange(samples) % n),
        covariates=np.tile(design.covariates, (samples // n, 1)),
    )


def sample_of_pairs(screen: PairScreen) -> None:
    """Runs of consecutive pairs, as in a shard, from all over the matrix."""
    for start in np.linspace(0, count_pairs(screen.n_otus) - RUN_PAIRS, RUNS, dtype=int):
        pair_aucs(screen, range(start, start + RUN_PAIRS))


def main() -> None:
    shapes = [(490, 335), (490, 3350), (490, 20_000), (4900, 335)]
    print(f"{hardware()}\n\n| model |", " | ".join(f"{n:,} × {m:,}" for n, m in shapes), "|")
    print("| --- " * (len(shapes) + 1) + "|")
    for model in ("D", "A"):
        design = baxter_design(model)
        work = [partial(sample_of_pairs, enlarged(design, *s).screen()) for s in shapes]
        work[0]()  # compiles
        rounds = [[cpu_seconds(each) / (RUNS * RUN_PAIRS) for each in work] for _ in range(ROUNDS)]
        times = [median(column) for column in zip(*rounds, strict=True)]
        cells = (f"{time * 1e6:.1f} µs, {time / times[0]:.2f}×" for time in times)
        print(f"| {model} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
