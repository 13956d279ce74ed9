"""Check otusep's intervals, tests and cross-validation on cohorts whose truth is known.

    python benchmarks/calibration.py [--cores 2] [--scale 1.0] [CHECK ...]

Prints the tables of docs/calibration.md. `--scale` multiplies the numbers of data sets.
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control, kruskal
from threadpoolctl import threadpool_limits

from otusep._kernel.screen import Screen
from otusep._records import Design, Floats, Ints
from otusep._stats.analysis import analyse
from otusep._stats.composition import clr, impute_counts
from otusep._stats.joint import joint
from otusep._stats.outcome import Outcome
from otusep._stats.screening import score_pairs, whole
from otusep._stats.simulate import Population
from otusep._stats.triangle import among, count_pairs
from otusep._stats.variance import normal_quantile, rho_se
from otusep._workflow.settings import load_config

OTUS, PLANTED, EFFECT, SAMPLES, FRESH_SAMPLES, ALPHA = 30, 6, 0.7, 150, 6000, 0.05
OFF = {
    "bootstrap": {"replicates": 0},
    "permutation": {"replicates": 0},
    "cross_validation": {"folds": 0},
}


@dataclass(frozen=True)
class Scenario:
    """With a confounder, the models adjust for age, gender and medication."""

    name: str
    population: Population

    def design(self, seed: list[int], effect: float, samples: int = SAMPLES) -> Design:
        """A cohort after the default filter. Its OTUs' ids are their numbers in the population."""
        population = replace(self.population, effect=effect)
        cohort = population.draw(samples // population.visits, np.random.default_rng(seed))
        kept = np.flatnonzero(np.count_nonzero(cohort.counts, axis=0) >= 3)
        covariates = cohort.covariates[:, : 3 if population.confounding else 0]
        return Design(
            samples=np.arange(len(cohort.labels)).astype(str),
            otus=np.array([f"{otu:03}" for otu in kept]),
            classes=np.arange(population.classes).astype(str),
            terms=np.arange(covariates.shape[1]).astype(str),
            clr=clr(impute_counts(cohort.counts[:, kept].astype(float))),
            labels=cohort.labels,
            covariates=covariates,
            subjects=cohort.subjects,
        )


SCENARIOS = [
    Scenario("2 classes", Population(OTUS, 2, PLANTED)),
    Scenario("3 classes", Population(OTUS, 3, PLANTED)),
    Scenario("2 classes, confounder", Population(OTUS, 2, PLANTED, confounding=1.2)),
    Scenario("3 classes, confounder", Population(OTUS, 3, PLANTED, confounding=1.2)),
    Scenario("2 classes, 50 subjects × 3", Population(OTUS, 2, PLANTED, visits=3)),
]


@cache
def _config(kind: str) -> dict[str, Any]:
    """The defaults, with one kind of replicate on."""
    user = {name: section for name, section in OFF.items() if name != kind}
    return load_config(user, Path(__file__).resolve().parents[1], "calibration")


def _analyse(design: Design, kind: str, seed: int) -> Outcome:
    return analyse(design, _config(kind) | {"seed": seed})


def _only(design: Design, columns: Ints) -> Design:
    return replace(design, otus=design.otus[columns], clr=design.clr[:, columns])


def standard_errors(scenario: Scenario, seed: int) -> list[float]:
    """For the planted set: S, its joint SE, the gain and its SE, and Hanley's SE of S."""
    otus = np.arange(PLANTED)
    design = _only(scenario.design([1, seed], EFFECT), otus)
    result = joint(Screen(whole(design)), design, otus)
    each = score_pairs(design, range(count_pairs(PLANTED))).variance("hanley", 0.1)
    hanley = rho_se(each, otus, 0.1, "all", PLANTED)[-1]
    value = result.separability[-1]
    return [value, result.se[-1], value - result.baseline, result.gain_se[-1], hanley]


def false_positives(scenario: Scenario, seed: int) -> list[float]:
    """Without planted OTUs: whether the test of S, and that of any single OTU, reject."""
    summary = _analyse(scenario.design([2, seed], 0), "permutation", seed).summary()
    return [summary["p_separability"] <= ALPHA, summary["p_value"] <= ALPHA]


def held_out(scenario: Scenario, seed: int, effect: float) -> list[float]:
    """S in the sample, by cross-validation, and of the frozen selection on a fresh sample."""
    design = scenario.design([3, seed], effect)
    outcome = _analyse(design, "cross_validation", seed)
    fresh, selected = scenario.design([4, seed], effect, FRESH_SAMPLES), outcome.observed.selected
    fresh = _only(fresh, np.searchsorted(fresh.otus, design.otus[selected]))
    frozen = Screen(whole(fresh), trained=Screen(whole(_only(design, selected))))
    truth = frozen.auc(*among(np.arange(len(selected))))[0].mean()
    return [outcome.observed.separability, outcome.summary()["cv_separability"], truth]


def discoveries(scenario: Scenario, seed: int) -> list[float]:
    """TPR and FDR of k̂, the knee, p_adjusted and the rank test; then whether each test rejects."""
    design = scenario.design([5, seed], EFFECT)
    outcome = _analyse(design, "permutation", seed)
    order, summary = outcome.observed.order, outcome.summary()
    groups = [design.clr[design.labels == c] for c in range(len(design.classes))]
    rates = []
    for found in (
        outcome.observed.selected,
        order[: outcome.observed.knee],
        order[outcome.ranking({})["p_adjusted"] <= ALPHA],
        np.flatnonzero(false_discovery_control(kruskal(*groups).pvalue) <= ALPHA),
    ):
        true = np.count_nonzero(design.otus[found].astype(int) < PLANTED)
        rates += [true / PLANTED, (len(found) - true) / max(len(found), 1)]
    return [*rates, summary["p_value"] <= ALPHA, summary["p_separability"] <= ALPHA]


Repeat = Callable[[Callable[[int], list[float]], int], Floats]  # a row for each data set


def interval_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    value, se, gain, gain_se, hanley = repeat(partial(standard_errors, scenario), 500).T

    def judged(estimate: Floats, error: Floats) -> str:
        covered = np.abs(estimate - estimate.mean()) <= normal_quantile(1 - ALPHA) * error
        return f"{error.mean() / estimate.std(ddof=1):.2f} ({covered.mean():.0%})"

    spread = f"{value.std(ddof=1):.4f}"
    yield [
        f"{value.mean():.3f}",
        spread,
        judged(value, se),
        judged(value, hanley),
        judged(gain, gain_se),
    ]


def null_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    yield [f"{rate:.1%}" for rate in repeat(partial(false_positives, scenario), 400).mean(axis=0)]


def held_out_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    for effect in (EFFECT, 0):
        sets = repeat(partial(held_out, scenario, effect=effect), 400)
        error = sets[:, 1] - sets[:, 2]
        difference = f"{error.mean():+.3f} ± {error.std(ddof=1) / np.sqrt(len(error)):.3f}"
        yield ["yes" if effect else "no", *(f"{s:.3f}" for s in sets.mean(axis=0)), difference]


def discovery_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    means = repeat(partial(discoveries, scenario), 200).mean(axis=0)
    rates = [f"{tpr:.0%} / {fdr:.0%}" for tpr, fdr in means[:8].reshape(4, 2)]
    yield [*rates, *(f"{power:.0%}" for power in means[8:])]


CHECKS = {
    "intervals": (
        interval_rows,
        "mean S | true SD | joint | Hanley, as in the paper | joint, gain",
    ),
    "null": (null_rows, "global (`p_separability`) | family-wise (`p_value`)"),
    "held-out": (held_out_rows, "signal | in sample | cross-validated | fresh sample | difference"),
    "discovery": (
        discovery_rows,
        "k̂ | knee | `p_adjusted` | rank test + BH | power, `p_value` | power, `p_separability`",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(CHECKS), help=", ".join(CHECKS))
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1.0)
    options = parser.parse_args()

    def repeat(pool: Executor, one: Callable[[int], list[float]], count: int) -> Floats:
        seeds = range(max(2, round(count * options.scale)))
        return np.array(list(pool.map(one, seeds, chunksize=10)), dtype=float)

    with ProcessPoolExecutor(options.cores, initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in options.checks:
            rows, header = CHECKS[name]
            print(f"\n| design | {header} |\n" + "| --- " * (header.count("|") + 2) + "|")
            for scenario in SCENARIOS:
                for row in rows(scenario, partial(repeat, pool)):
                    print("|", " | ".join([scenario.name, *row]), "|", flush=True)


if __name__ == "__main__":
    main()
