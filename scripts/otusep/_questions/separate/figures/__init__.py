"""Figures of the separable set."""

from otusep._questions.separate.figures import abundance, evidence, ordination, selection

FIGURES = {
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
}
