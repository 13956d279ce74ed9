"""The Hand–Till AUC of one set of scores. The screen has its own, compiled."""

from itertools import permutations

import numpy as np

from otusep._records import Floats, Ints


def hand_till(scores: Floats, labels: Ints) -> float:
    """Mean of Â(c|d) over the classes present; column c of `scores` rises with P(c)."""
    shares = []
    for c, d in permutations(np.unique(labels), 2):
        own, other = scores[labels == c, c], np.sort(scores[labels == d, c])
        twice = np.searchsorted(other, own, "left") + np.searchsorted(other, own, "right")
        shares.append(twice.mean() / (2 * len(other)))
    return float(np.mean(shares))
