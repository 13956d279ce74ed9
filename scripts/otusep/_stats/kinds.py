"""The kinds of replicate: how many a model gets, and which settings each depends on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

KINDS = ("bootstrap", "permutation", "cross_validation")


def most_folds(possible_folds: Sequence[int], wanted: int) -> int:
    """As many folds as are possible, up to `wanted`; 0 if not even two are."""
    return max((count for count in possible_folds if count <= wanted), default=0)


def replicate_counts(config: Mapping[str, Any], possible_folds: Sequence[int]) -> dict[str, int]:
    wanted = config["cross_validation"]
    return {
        "bootstrap": config["bootstrap"]["replicates"],
        "permutation": config["permutation"]["replicates"],
        "cross_validation": most_folds(possible_folds, wanted["folds"]) * wanted["repeats"],
    }


def replicate_settings(config: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """All that one replicate depends on. How many there are is no part of it."""
    own = {
        "bootstrap": {"stratified": config["bootstrap"]["stratified"]},
        "permutation": {},
        "cross_validation": {"folds": config["cross_validation"]["folds"]},
    }
    return {"seed": config["seed"], "k_max": config["screen"]["k_max"], **own[kind]}


def fold_warnings(config: Mapping[str, Any], possible_folds: Sequence[int]) -> Iterator[str]:
    wanted = config["cross_validation"]["folds"]
    if (folds := most_folds(possible_folds, wanted)) < wanted:
        outcome = f"cross-validation uses {folds}" if folds else "there is no cross-validation"
        yield f"a class is too small for {wanted} folds, so {outcome}."
