"""Rank a model's OTUs, choose k̂, and describe its best pairs."""

from itertools import combinations
from pathlib import Path

import numpy as np

from otusep._files import read_arrays, read_record, write_arrays, write_record
from otusep._kernel.screen import Screen
from otusep._records import Design
from otusep._stats.coefficients import coefficients
from otusep._stats.observe import observe
from otusep._stats.screening import whole
from otusep._stats.triangle import members

BEST_PAIRS = 20


def select(*, design: Path, scores: Path, k_max: int | None, observed: Path, best: Path) -> None:
    data, auc = read_record(design, Design), read_arrays(scores, "auc")["auc"]
    write_record(observed, observe(data, auc, k_max))

    numbers = np.argsort(-auc.round(12), kind="stable")[:BEST_PAIRS]
    first, second = members(len(data.otus), numbers)
    screen = Screen(whole(data))
    c, d = np.array(list(combinations(range(len(data.classes)), 2))).T
    fits = [
        coefficients(data, *pair, screen.logits(*pair)) for pair in zip(first, second, strict=True)
    ]
    write_arrays(
        best,
        {
            "numbers": numbers,
            "class_auc": screen.details(first, second).class_auc[:, c, d],
            "estimate": [estimate for estimate, _ in fits],
            "se": [se for _, se in fits],
        },
    )
