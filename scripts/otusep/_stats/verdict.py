"""A model's result in one plain sentence."""

from collections.abc import Mapping, Sequence
from typing import Any


def verdict(summary: Mapping[str, Any], covariates: Sequence[str]) -> tuple[str, str]:
    """ "evidence", "no evidence" or "not tested", and the sentence. α is 1 − confidence."""
    alpha, permutations = round(1 - summary["confidence"], 12), summary["n_permutations"]
    if 1 / (1 + permutations) > alpha:
        cause = (
            f"{permutations} permutations cannot reach p ≤ {alpha:g}"
            if permutations
            else "the permutation test is off"
        )
        return "not tested", f"Not tested: {cause}, so the selected OTUs may be chance findings."
    claim = "that the OTUs separate the groups"
    if covariates:
        claim += f" beyond {', '.join(covariates)}"
    claim += f" (p = {summary['p_value']:.2g}, {permutations} permutations)."
    if summary["p_value"] <= alpha:
        return "evidence", f"There is evidence {claim}"
    return "no evidence", f"There is no evidence {claim} The selected OTUs may be chance findings."
