"""Stratified folds that keep each subject whole."""

import numpy as np

from otusep._records import Ints


def first_seen(values: Ints) -> Ints:
    """Renumber values from 0 in the order in which they first appear."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def subject_strata(labels: Ints, subjects: Ints) -> Ints:
    """For each subject (numbered from 0), a number for the set of classes it has samples in."""
    has = np.zeros((subjects.max() + 1, labels.max() + 1), dtype=bool)
    has[subjects, labels] = True
    return first_seen(np.unique(has, axis=0, return_inverse=True)[1].ravel())


def draw_folds(labels: Ints, subjects: Ints, wanted: int, rng: np.random.Generator) -> Ints:
    """Each sample's fold, with as many folds up to `wanted` as can all hold every class.

    The number of folds does not depend on `rng`. All zeros means that not even two can.
    """
    subjects = first_seen(subjects)
    strata = subject_strata(labels, subjects)
    seat = np.argsort(np.lexsort((rng.random(len(strata)), strata)))
    n_classes = len(np.unique(labels))
    for count in range(min(wanted, len(strata)), 1, -1):
        folds = seat[subjects] % count
        if len(np.unique(labels * count + folds)) == n_classes * count:
            return folds
    return np.zeros_like(labels)


def count_folds(labels: Ints, subjects: Ints, wanted: int) -> int:
    """How many folds `draw_folds` makes; 0 if it cannot make two."""
    count = int(draw_folds(labels, subjects, wanted, np.random.default_rng(0)).max()) + 1
    return count if count > 1 else 0
