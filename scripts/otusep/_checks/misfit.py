"""Does a model lack a term that the abundances call for."""

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._model.cohort import Cohort
from otusep._model.design import Design
from otusep._model.likeness import crossed, group_means
from otusep._stats.linear import orthonormal_basis, residuals, with_intercept

COMMON = 0.5  # the share of samples that must have a feature: imputed values fit no model


def compute_misfit_p(cohort: Cohort, design: Design, further: Floats, codes: Ints) -> float:
    """Test whether the `further` columns explain some feature beyond the model, by an F test.

    It takes the normal scores of the model's residuals, so that no outlier decides it, and one
    mean for each subject's samples with the same class and `codes`. The p-value is the worst
    feature's, times the number of features.
    """
    from scipy import special  # slow to import

    common = cohort.prepared.present[cohort.prepared.rows_of(design.samples)].mean(axis=0) >= COMMON
    units = crossed(design.subjects, design.labels, codes)
    classes = np.eye(len(design.groups))[design.labels]
    terms = np.column_stack([classes, design.outcome.values, design.covariates])
    model = orthonormal_basis(with_intercept(group_means(terms, units)))
    wider = orthonormal_basis(np.hstack([model, group_means(further, units)]))
    added, left = wider.shape[1] - model.shape[1], len(wider) - wider.shape[1]
    if not (common.any() and added and left):
        return 1.0
    rest = residuals(group_means(design.clr[:, common], units), model)
    scores = special.ndtri((rest.argsort(axis=0).argsort(axis=0) + 0.5) / len(rest))
    before, after = (np.square(residuals(scores, basis)).sum(axis=0) for basis in (model, wider))
    f = ((before - after) / added) / np.maximum(after / left, np.finfo(float).eps)
    return float(special.fdtrc(added, left, f.max()) * common.sum())
