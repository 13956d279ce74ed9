"""Everything that is known of one model, and its tables. The workflow and the API share them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from otusep._records import Design, Floats
from otusep._stats.inference import (
    Columns,
    Drawn,
    Observed,
    curve_table,
    permutation_tests,
    resolve_rho,
    stability,
)
from otusep._stats.variance import PairScores, interval


@dataclass(frozen=True)
class Outcome:
    design: Design
    scores: PairScores
    observed: Observed
    variance: Mapping[str, Any]  # the config's section
    bootstrap: Drawn = None
    permutation: Drawn = None
    cross_validation: Drawn = None

    @cached_property
    def _tests(self) -> tuple[Floats, float]:
        return permutation_tests(self.observed, self.observed.baseline, self.permutation)

    @cached_property
    def curve(self) -> Columns:
        k = np.arange(2, len(self.observed.curve) + 2)
        otu = self.design.otus[self.observed.order[k - 1]]
        table = curve_table(self.scores, self.observed, self.bootstrap, self.variance)
        return {"k": k, "otu": otu, **table}

    def ranking(self, taxa: Mapping[str, str]) -> Columns:
        design, order = self.design, self.observed.order
        means = [design.clr[design.labels == c].mean(axis=0) for c in range(len(design.classes))]
        stable = stability(len(order), self.bootstrap, self.variance["confidence"])
        rank = np.arange(1, len(order) + 1)
        return {
            "rank": rank,
            "otu": design.otus[order],
            "score": self.observed.scores[order],
            "selected": rank <= self.observed.k,
            "selection_frequency": stable["selection_frequency"][order],
            "p_adjusted": self._tests[0][order],
            "taxon": [taxa.get(otu, "") for otu in design.otus[order]],
            "highest_in": design.classes[np.argmax(means, axis=0)][order],
            "rank_low": stable["rank_low"][order],
            "rank_high": stable["rank_high"][order],
        }

    def summary(self) -> Columns:
        """The model's row of summary.tsv, from `n_samples` on. NaN is what was turned off."""
        observed, confidence = self.observed, self.variance["confidence"]
        at_k = {name: column[observed.k - 2] for name, column in self.curve.items()}
        gain, held_out = observed.separability - observed.baseline, self.cross_validation
        joint_low, joint_high = interval(observed.separability, at_k["se_joint"], confidence)
        gain_low, gain_high = interval(gain, observed.gain_se, confidence, floor=-1)
        return {
            "n_samples": len(self.design.samples),
            "n_otus": len(self.design.otus),
            "k": observed.k,
            **{name: at_k[name] for name in ("separability", "se", "ci_low", "ci_high")},
            "ci_method": self.variance["method"],
            "baseline_auc": observed.baseline,
            "gain": gain,
            "p_value": self._tests[0].min(),
            "p_separability": self._tests[1],
            "cv_separability": held_out["separability"].mean() if held_out else np.nan,
            "cv_baseline": held_out["baseline"].mean() if held_out else np.nan,
            "otus": ",".join(self.design.otus[observed.selected]),
            "k_knee": observed.knee,
            "confidence": confidence,
            "rho": resolve_rho(self.variance, observed, self.bootstrap),
            "joint_se": at_k["se_joint"],
            "joint_ci_low": joint_low,
            "joint_ci_high": joint_high,
            "gain_se": observed.gain_se,
            "gain_ci_low": gain_low,
            "gain_ci_high": gain_high,
            "n_permutations": len(self.permutation["index"]) if self.permutation else 0,
            "n_unconverged": self.scores.unconverged,
        }
