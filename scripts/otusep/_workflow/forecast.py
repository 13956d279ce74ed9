"""Say how much work lies ahead."""

from collections.abc import Iterable, Mapping
from typing import Any

from otusep._stats.kinds import replicate_counts
from otusep._workflow.plan import DETAIL_COST, Work

SHRINK = (
    "For fewer, raise `filter.min_prevalence`, set `rank: genus`, or lower "
    "`bootstrap.replicates` and `permutation.replicates`."
)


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
