"""Write the simulated cohort that the default run analyses."""

from pathlib import Path

import numpy as np

from otusep._files import write_rows
from otusep._stats.simulate import Population

POPULATION = Population(otus=80, classes=3, planted=6, effect=1.4, confounding=1.2)
SAMPLES = 180
CLASSES = ("healthy", "adenoma", "cancer")


def simulate(*, counts: Path, samples: Path, taxonomy: Path) -> None:
    """The genus names give the answer away: Planted, Confounded or Background."""
    cohort, m = POPULATION.draw(SAMPLES, np.random.default_rng(1)), POPULATION.otus
    roles = ["Planted"] * POPULATION.planted + ["Background"] * (m - POPULATION.planted - m // 4)
    roles += ["Confounded"] * (m // 4)
    columns = np.random.default_rng(2).permutation(m)  # so that the ids do not
    otus = [f"SimOtu{number:03}" for number in range(1, m + 1)]
    ids = [f"sim{number:03}" for number in range(1, SAMPLES + 1)]
    table = cohort.counts[:, columns].tolist()
    write_rows(counts, ["sample", *otus], ([i, *row] for i, row in zip(ids, table, strict=True)))
    write_rows(
        samples,
        ["sample", "diagnosis", "age", "gender", "medication"],
        (
            [i, CLASSES[label], age, "male" if male else "female", "yes" if treated else "no"]
            for i, label, (age, male, treated) in zip(
                ids, cohort.labels, cohort.covariates, strict=True
            )
        ),
    )
    write_rows(
        taxonomy,
        ["otu", "Domain", "Phylum", "Family", "Genus"],
        (
            [otu, "Simulated", f"Phylum{j % 4 + 1}", f"Family{j % 12 + 1}", f"{roles[j]}{j + 1}"]
            for otu, j in zip(otus, columns, strict=True)
        ),
    )
