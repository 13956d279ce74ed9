"""Measures that give each sample one number, and their regression on the model."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import entr, stdtr, stdtrit

from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import (
    TINY,
    Clusters,
    Contrast,
    correlation_within,
    orthonormal_basis,
    with_intercept,
)
from otusep._questions.community.distances import as_shares
from otusep._questions.community.permanova import correlation_of, left_by


class Estimate(NamedTuple):
    estimate: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    p: float = np.nan


def shannon(table: sparse.csr_array) -> Floats:
    """−Σ x ln x over each sample's shares x."""
    terms = as_shares(table)
    terms.data = entr(terms.data)
    return terms.sum(axis=1)


def richness(table: sparse.csr_array) -> Floats:
    return (table > 0).sum(axis=1).astype(float)


def effect_on(
    values: Floats, spec: ContrastSpec, covariates: Floats, subjects: Ints, confidence: float
) -> Estimate:
    """B minus A, or the slope, in the units of the `values` (n,); by the per-taxon test's t."""
    rows = spec.samples
    values, spec, covariates, subjects = (
        values[rows],
        spec.take(rows),
        covariates[rows],
        subjects[rows],
    )
    scores = values[:, None] - values.mean()
    clusters = Clusters(subjects, correlation_within(scores, spec.terms, covariates, subjects))
    contrast = Contrast(spec, covariates, clusters)
    if not contrast.estimable or np.ptp(values) <= TINY * np.abs(values).max():
        return Estimate()
    (estimate,), (error,) = contrast.fit(scores)
    per_unit = contrast.weights @ spec.rising * spec.step  # what an effect of 1 would give
    margin = stdtrit(contrast.df, (1 + confidence) / 2) * abs(error / per_unit)
    p = 2 * stdtr(contrast.df, -abs(estimate / error))
    estimate /= per_unit
    return Estimate(*map(float, (estimate, estimate - margin, estimate + margin, p)))


def dispersion(gram: Floats, terms: Floats, covariates: Floats, subjects: Ints) -> Floats:
    """Each sample's distance from where the model expects it: without covariates, from the
    centroid of its class (Anderson 2006).

    A centroid lies nearer to the samples that it was fitted to, the more so the fewer they are. So
    each distance is divided by the root of the share of variance that the fit leaves its sample.
    """
    model = orthonormal_basis(with_intercept(np.column_stack([covariates, terms])))
    errors, clusters = left_by(model, gram), Clusters(subjects)
    correlation = correlation_of(errors, clusters)
    expected = correlation * (subjects[:, None] == subjects) + (1 - correlation) * np.eye(len(gram))
    left = left_by(model, expected).diagonal()
    distances = np.sqrt(errors.diagonal().clip(0) / np.maximum(left, TINY))
    # A sample that is fitted exactly says nothing of the spread.
    distances[left <= TINY] = np.mean(distances, where=left > TINY) if left.max() > TINY else 0
    return distances
