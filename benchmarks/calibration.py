"""Check otusep's intervals, tests and cross-validation on cohorts whose truth is known.

    python benchmarks/calibration.py [--cores 2] [--scale 1.0] [CHECK ...]

Prints the tables of docs/calibration.md. `--scale` multiplies the numbers of data sets.
"""

import argparse
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from otusep._base.records import Floats, Ints
from otusep._design.design import Design
from otusep._design.imputation import clr, impute
from otusep._design.outcomes.base import Outcome
from otusep._design.outcomes.classes import Classes
from otusep._design.outcomes.continuous import Continuous, Ordered
from otusep._design.outcomes.survival import Survival
from otusep._questions.separate.joint_variance import joint, normal_quantile
from otusep._questions.separate.pairs import among, count_pairs
from otusep._questions.separate.rho_variance import rho_se
from otusep._questions.separate.screen import score_pairs
from otusep._questions.separate.uncertainty import Separability, assess_separability
from otusep._settings.config import load_config
from otusep._workflow.example import Population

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
    kind: str = "classes"

    def outcome(self, labels: Ints, rng: np.random.Generator) -> Outcome:
        """A measurement blurs the population's class, and a hazard rises with it."""
        if self.kind == "continuous":
            return Continuous.of("marker", np.exp(labels / 3 + rng.normal(0, 0.2, len(labels))))
        if self.kind == "survival":
            event, end = rng.exponential(np.exp(1 - labels / 2)), rng.exponential(2, len(labels))
            return Survival.of("time", np.minimum(event, end).round(2), event <= end)
        classes = Classes.numbered(labels)
        return classes if self.kind == "classes" else Ordered(**vars(classes))

    def design(self, seed: list[int], effect: float, samples: int = SAMPLES) -> Design:
        """A cohort after the default filter. Its OTUs' ids are their numbers in the population."""
        population = replace(self.population, effect=effect)
        cohort = population.draw(samples // population.visits, np.random.default_rng(seed))
        kept = np.flatnonzero(np.count_nonzero(cohort.counts, axis=0) >= 3)
        covariates = cohort.covariates[:, : 3 if population.confounding else 0]
        return Design(
            samples=np.arange(len(cohort.labels)).astype(str),
            otus=np.array([f"{otu:03}" for otu in kept]),
            terms=np.arange(covariates.shape[1]).astype(str),
            clr=clr(impute(cohort.counts[:, kept].astype(float)).composition),
            outcome=self.outcome(cohort.labels, np.random.default_rng([*seed, 1])),
            covariates=covariates,
            subjects=cohort.subjects,
        )


SCENARIOS = [
    Scenario("2 classes", Population(OTUS, 2, PLANTED)),
    Scenario("3 classes", Population(OTUS, 3, PLANTED)),
    Scenario("2 classes, confounder", Population(OTUS, 2, PLANTED, confounding=1.2)),
    Scenario("3 classes, confounder", Population(OTUS, 3, PLANTED, confounding=1.2)),
    Scenario("2 classes, 50 subjects × 3", Population(OTUS, 2, PLANTED, visits=3)),
    Scenario("continuous, confounder", Population(OTUS, 6, PLANTED, confounding=1.2), "continuous"),
    Scenario("4 levels, confounder", Population(OTUS, 4, PLANTED, confounding=1.2), "ordered"),
    Scenario("survival, confounder", Population(OTUS, 6, PLANTED, confounding=1.2), "survival"),
]


@cache
def _config(kind: str) -> dict[str, Any]:
    """The defaults, with one kind of replicate on."""
    user = {name: section for name, section in OFF.items() if name != kind}
    return load_config(user, "calibration")


def _analyse(design: Design, kind: str, seed: int) -> Separability:
    return assess_separability(design, _config(kind) | {"seed": seed})


def standard_errors(scenario: Scenario, seed: int) -> list[float]:
    """For the planted set: S, its joint SE, the gain and its SE, and Hanley's SE of S."""
    otus = np.arange(PLANTED)
    design = scenario.design([1, seed], EFFECT).with_otus(otus)
    result = joint(design.screen(), design, otus)
    each = partial(score_pairs(design, range(count_pairs(PLANTED))).variance, "hanley", 0.1)
    hanley = rho_se(each, otus, 0.1, "all", PLANTED)[-1]
    value = result.separability[-1]
    return [value, result.se[-1], value - result.baseline, result.gain_se[-1], hanley]


def false_positives(scenario: Scenario, seed: int) -> list[float]:
    """Without planted OTUs: whether the permutation test of S rejects."""
    return [_analyse(scenario.design([2, seed], 0), "permutation", seed).p_separability <= ALPHA]


def held_out(scenario: Scenario, seed: int, effect: float) -> list[float]:
    """S in the sample, by cross-validation, and of the frozen selection on a fresh sample.

    Then whether the interval of the first covers the last.
    """
    design = scenario.design([3, seed], effect)
    outcome = _analyse(design, "cross_validation", seed)
    fresh, selected = scenario.design([4, seed], effect, FRESH_SAMPLES), outcome.observed.selected
    fresh = fresh.with_otus(np.searchsorted(fresh.otus, design.otus[selected]))
    frozen = fresh.screen(trained=design.with_otus(selected).screen())
    truth = frozen.auc(*among(np.arange(len(selected))))[0].mean()
    assert outcome.cross_validation
    value, se = outcome.observed.separability, outcome.observed.joint_se[len(selected) - 2]
    covered = abs(value - truth) <= normal_quantile(1 - ALPHA) * se
    return [value, outcome.cross_validation.separability.mean(), truth, covered]


def discoveries(scenario: Scenario, seed: int) -> list[float]:
    """TPR and FDR of k̂ and of the knee; then whether the test of S rejects."""
    design = scenario.design([5, seed], EFFECT)
    result = _analyse(design, "permutation", seed)
    rates = []
    for found in (result.observed.selected, result.observed.order[: result.observed.knee]):
        true = np.count_nonzero(design.otus[found].astype(int) < PLANTED)
        rates += [true / PLANTED, (len(found) - true) / len(found)]
    return [*rates, result.p_separability <= ALPHA]


Repeat = Callable[[Callable[[int], list[float]], int], Floats]  # a row for each data set


def interval_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    value, se, gain, gain_se, hanley = repeat(partial(standard_errors, scenario), 500).T

    def judged(estimate: Floats, error: Floats) -> str:
        if np.isnan(error).any():
            return "–"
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
        means = sets.mean(axis=0)
        yield [
            "yes" if effect else "no",
            *(f"{s:.3f}" for s in means[:3]),
            difference,
            f"{means[3]:.0%}",
        ]


def discovery_rows(scenario: Scenario, repeat: Repeat) -> Iterator[list[str]]:
    means = repeat(partial(discoveries, scenario), 200).mean(axis=0)
    rates = [f"{tpr:.0%} / {fdr:.0%}" for tpr, fdr in means[:4].reshape(2, 2)]
    yield [*rates, *(f"{power:.0%}" for power in means[4:])]


CHECKS = {
    "intervals": (
        interval_rows,
        "mean S | true SD | joint | Hanley, as in the paper | joint, gain",
    ),
    "null": (null_rows, "`p_separability` ≤ 0.05"),
    "held-out": (
        held_out_rows,
        "signal | in sample | cross-validated | fresh sample | difference | covered",
    ),
    "discovery": (
        discovery_rows,
        "k̂ | knee | power, `p_separability`",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(CHECKS), help=", ".join(CHECKS))
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--only", default="", help="a pattern for the designs' names")
    options = parser.parse_args()

    def repeat(pool: Executor, one: Callable[[int], list[float]], count: int) -> Floats:
        seeds = range(max(2, round(count * options.scale)))
        return np.array(list(pool.map(one, seeds, chunksize=10)), dtype=float)

    with ProcessPoolExecutor(options.cores, initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in options.checks:
            rows, header = CHECKS[name]
            print(f"\n| design | {header} |\n" + "| --- " * (header.count("|") + 2) + "|")
            for scenario in (s for s in SCENARIOS if re.search(options.only, s.name)):
                for row in rows(scenario, partial(repeat, pool)):
                    print("|", " | ".join([scenario.name, *row]), "|", flush=True)


if __name__ == "__main__":
    main()
