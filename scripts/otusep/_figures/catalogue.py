"""A model's figures, by the names of their files. resources/report/figure.rst has the captions."""

from collections.abc import Callable

from otusep._figures import abundance, evidence, ordination, selection, signature
from otusep._figures.model import Model
from otusep._figures.sheet import Sheet

FIGURES: dict[str, Callable[[Model], Sheet | None]] = {
    "separability": selection.curve,
    "auc_heatmap": selection.heatmap,
    "ranking": selection.ranking,
    "permutation": evidence.permutation,
    "stability": evidence.stability,
    "clr_by_class": abundance.clr,
    "abundance": abundance.abundance,
    "proportions": abundance.proportions,
    "stacked_means": abundance.stacked,
    "pca": ordination.pca,
    "signature_coefficients": signature.coefficients,
    "signature_cv": signature.tuning,
    "signature_roc": signature.roc,
    "signature_overlap": signature.overlap,
}
