"""From the separable set and its replicates to intervals, a p-value and stability."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from otusep._base.notice import Notice
from otusep._base.records import Floats
from otusep._design.design import Design
from otusep._design.folds import possible_folds
from otusep._questions.separate.best_pairs import BestPairs, best_pairs
from otusep._questions.separate.choice_of_k import EQUAL, Selection, SeparableSet, separable_set
from otusep._questions.separate.joint_variance import interval
from otusep._questions.separate.pairs import count_pairs
from otusep._questions.separate.replicates import (
    KINDS,
    BootstrapDraws,
    Draws,
    FoldDraws,
    PermutationDraws,
    replicate_counts,
    replicate_settings,
    replicates_of,
    rho_pairs,
)
from otusep._questions.separate.rho_variance import SCOPES, estimate_rho, rho_se
from otusep._questions.separate.screen import PairScores, score_pairs

SENSITIVITY_RHOS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1.0)


class Variance(NamedTuple):
    """The config's section of that name."""

    method: str
    rho: float | str
    rho_scope: str
    confidence: float


class Stability(NamedTuple):
    """By OTU; NaN without a bootstrap."""

    selection_frequency: Floats  # the share of replicates that select it, by their own k̂
    rank_low: Floats  # the percentile limits of its rank
    rank_high: Floats


class Sensitivity(NamedTuple):
    """The interval of S at k̂ under one assumption about ρ."""

    method: str
    rho_scope: str
    rho: float
    estimated: bool
    se: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Separability:
    """Which OTUs separate in one model, and how sure that is. What was turned off is None."""

    design: Design
    scores: PairScores
    observed: SeparableSet
    best: BestPairs
    variance: Variance
    bootstrap: BootstrapDraws | None = None
    permutation: PermutationDraws | None = None
    cross_validation: FoldDraws | None = None

    @property
    def selected(self) -> list[str]:
        return self.design.otus[self.observed.selected].tolist()

    @property
    def draws(self) -> dict[str, Draws | None]:
        return {kind: getattr(self, kind) for kind in KINDS}

    @cached_property
    def rho(self) -> float:
        return resolve_rho(
            self.variance.rho, self.variance.rho_scope, self.observed, self.bootstrap
        )

    @cached_property
    def standard_errors(self) -> dict[str, Floats]:
        """Of S_k for k = 2, 3, …, by each method."""
        observed, scope = self.observed, self.variance.rho_scope
        se = {"joint": observed.joint_se}
        for method in ("hanley", "delong"):
            each = partial(self.scores.variance, method, self.rho)
            se[method] = rho_se(each, observed.order, self.rho, scope, len(observed.curve) + 1)
        empty = np.full(len(observed.curve), np.nan)
        se["bootstrap"] = self.bootstrap.curve.std(axis=0, ddof=1) if self.bootstrap else empty
        return se

    @property
    def percentiles(self) -> Floats:
        """The bootstrap's lower and upper limit of each S_k."""
        if self.bootstrap is None:
            return np.full((2, len(self.observed.curve)), np.nan)
        return _limits(self.bootstrap.curve, self.variance.confidence)

    @property
    def stability(self) -> Stability:
        if (drawn := self.bootstrap) is None:
            return Stability(*np.full((3, len(self.design.otus)), np.nan))
        limits = _limits(drawn.rank, self.variance.confidence, "inverted_cdf")
        return Stability((drawn.rank <= drawn.k[:, None]).mean(axis=0), *limits)

    @property
    def p_separability(self) -> float:
        """Of the gain of S over the baseline, which each permutation has its own of."""
        if (null := self.permutation) is None:
            return np.nan
        gain = self.observed.separability - self.observed.baseline
        return p_value(gain, null.separability - null.baseline)

    def sensitivity(self) -> Iterator[Sensitivity]:
        """By the two ρ methods, over a grid of ρ and the estimated one."""
        observed = self.observed
        for scope in SCOPES:
            rhos = [(rho, False) for rho in SENSITIVITY_RHOS]
            if self.bootstrap:
                rhos.append((resolve_rho("estimate", scope, observed, self.bootstrap), True))
            for method in ("hanley", "delong")[self.design.outcome.n_scores == 1 :]:
                for rho, estimated in sorted(rhos):
                    each = partial(self.scores.variance, method, rho)
                    se = rho_se(each, observed.order, rho, scope, observed.k)[-1]
                    limits = interval(observed.separability, se, self.variance.confidence)
                    yield Sensitivity(method, scope, rho, estimated, se, *map(float, limits))

    def warnings(self) -> Iterator[Notice]:
        if self.observed.separability == 1:
            yield Notice.of(
                "perfect-separation",
                "the selected features separate these samples perfectly, so the interval has no "
                "width and says nothing. Go by the p-value and the held-out separability.",
            )
        in_replicates = sum(int(drawn.unconverged.sum()) for drawn in self.draws.values() if drawn)
        if self.scores.unconverged or in_replicates:
            yield Notice.of(
                "step-limit",
                "the iteration limit stopped {pairs:,} of the pairs, and "
                "{in_replicates:,} in replicates. Their AUCs are those of the last step.",
                pairs=self.scores.unconverged,
                in_replicates=in_replicates,
            )


def assess_separability(design: Design, config: Mapping[str, Any]) -> Separability:
    """Screen, select and replicate in one process: what the workflow spreads over jobs."""
    scores = score_pairs(design, range(count_pairs(len(design.otus))))
    observed = separable_set(design, scores.auc, config["screen"]["k_max"])
    counts = replicate_counts(config, possible_folds(design.outcome.strata, design.subjects))
    drawn = {
        kind: replicates_of(kind, design, replicate_settings(config, kind), observed).run(range(n))
        for kind, n in counts.items()
        if n
    }
    best = best_pairs(design, scores.auc)
    return Separability(design, scores, observed, best, Variance(**config["variance"]), **drawn)


def resolve_rho(
    rho: float | str, scope: str, observed: Selection, bootstrap: BootstrapDraws | None
) -> float:
    if rho != "estimate":
        return float(rho)
    assert bootstrap is not None
    return estimate_rho(bootstrap.top_auc, *rho_pairs(observed), scope)


def p_value(observed: float, null: Floats) -> float:
    """(1 + the number of null values at least as high) / (1 + B)"""
    return (1 + np.count_nonzero(null >= observed - EQUAL)) / (1 + len(null))


def _limits(replicates: Any, confidence: float, method: Any = "linear") -> Floats:
    tail = (1 - confidence) / 2
    return np.quantile(replicates, [tail, 1 - tail], axis=0, method=method)
