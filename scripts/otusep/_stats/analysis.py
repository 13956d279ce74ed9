"""One model's whole analysis in one process: what the workflow spreads over jobs."""

from collections.abc import Mapping
from typing import Any

from otusep._records import Design
from otusep._stats.folds import possible_folds
from otusep._stats.kinds import replicate_counts, replicate_settings
from otusep._stats.observe import observe
from otusep._stats.outcome import Outcome
from otusep._stats.replicates import replicates_of
from otusep._stats.screening import score_pairs
from otusep._stats.triangle import count_pairs


def analyse(design: Design, config: Mapping[str, Any]) -> Outcome:
    scores = score_pairs(design, range(count_pairs(len(design.otus))))
    observed = observe(design, scores.auc, config["screen"]["k_max"])
    folds = possible_folds(design.labels, design.subjects)
    drawn = {
        kind: replicates_of(kind, design, replicate_settings(config, kind), observed).run(
            range(count)
        )
        for kind, count in replicate_counts(config, folds).items()
        if count
    }
    return Outcome(design, scores, observed, config["variance"], **drawn)
