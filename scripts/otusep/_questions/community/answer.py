"""Does the community differ in one model: the tests, the tables and the sentences."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.answer import Answer
from otusep._base.records import Columns, Floats
from otusep._model.contrasts import ANY, ContrastSpec, Heading, families
from otusep._questions.community import Settings, methods, wording
from otusep._questions.community.depth import has_floor
from otusep._questions.community.distances import gower, principal_coordinates
from otusep._questions.community.diversity import (
    Estimate,
    dispersion,
    effect_on,
    richness,
    shannon,
)
from otusep._questions.community.permanova import permanova
from otusep._questions.community.result import Community, Row
from otusep._questions.community.samples import Rarefied, is_held

DIVERSITY_COLUMNS = ("sample", "shannon", "richness", "axis_1", "axis_2")


def answer(analysis: Analysis, settings: Settings) -> Answer[Community | None]:
    if not settings.enabled:
        empty: dict[str, Columns] = {
            "community": {name: [] for name in Row._fields},
            "diversity": {name: [] for name in DIVERSITY_COLUMNS},
        }
        return Answer("The community is not compared, as `community.enabled` is false.", [], empty)
    result = compare_communities(analysis, settings)
    lines = wording.lines(result, analysis, settings)
    by_sample = result.samples, result.shannon, result.richness, *result.axes.T
    return Answer(
        " ".join(text for _, text in lines),
        lines,
        tables={
            "community": dict(zip(Row._fields, zip(*result.rows, strict=True), strict=True)),
            "diversity": dict(zip(DIVERSITY_COLUMNS, by_sample, strict=True)),
        },
        detail=result,
        methods=methods.describe(result, analysis, settings.noun),
    )


def compare_communities(analysis: Analysis, settings: Settings) -> Community:
    rng = np.random.default_rng(settings.seed)
    every = Rarefied.of(analysis, rng)
    some = every.bounded(rng)
    filtered = some.table[:, analysis.prepared.raw.kept]
    aitchison = gower(some.distances("aitchison"))
    spread = dispersion(some.bray_curtis, some.terms, some.covariates, some.grouping.subjects)
    entropies, n_present = shannon(every.table), richness(every.table)

    level = settings.confidence
    rows = [
        *_rows("bray_curtis", some, partial(_explained, some.bray_curtis, some, rng)),
        *_rows("aitchison", some, partial(_explained, aitchison, some, rng)),
        *_rows("dispersion", some, partial(_effect, spread, some, level)),
        *_rows("shannon", every, partial(_effect, entropies, every, level)),
        *_rows("richness", every, partial(_effect, n_present, every, level)),
    ]
    axes = np.full((len(every.rows), 2), np.nan)
    axes[some.rows], explained = principal_coordinates(some.bray_curtis)
    return Community(
        rows,
        analysis.design.samples,
        entropies,
        n_present,
        axes,
        explained,
        every.depth,
        n_below_depth=int(np.sum(every.table.sum(axis=1) < every.depth - 0.5)),
        had_floor=has_floor(analysis.all_features, analysis.is_counts),
        had_zeros=filtered.count_nonzero() < math.prod(filtered.shape),
    )


def _rows(
    measure: str, samples: Rarefied, test: Callable[[list[ContrastSpec]], Estimate]
) -> list[Row]:
    """Test each contrast of a term, then each family of them, and last all of them together."""
    rows = []
    for term in dict.fromkeys(spec.term for spec in samples.specs):
        specs = [spec for spec in samples.specs if spec.term == term]
        tested = [(spec.heading, [spec]) for spec in specs]
        for heading, members in families([spec.heading for spec in specs]):
            tested.append((heading, [specs[member] for member in members]))
        if len(tested[-1][1]) < len(specs):
            tested.append((Heading(term, ANY, ANY), specs))
        rows += [Row(measure, *heading, *test(own)) for heading, own in tested]
    return rows


def _explained(
    gram: Floats, samples: Rarefied, rng: np.random.Generator, specs: list[ContrastSpec]
) -> Estimate:
    """Run PERMANOVA, among the samples that these contrasts compare."""
    rows = np.unique(np.concatenate([spec.samples for spec in specs]))
    if not any(map(is_held, specs)):
        return Estimate()
    hypothesis, grouping = samples.hypothesis(specs, rows), samples.grouping.take(rows)
    r2, p = permanova(gram[np.ix_(rows, rows)], *hypothesis, grouping, rng)
    return Estimate(r2, p=p)


def _effect(
    values: Floats, samples: Rarefied, confidence: float, specs: list[ContrastSpec]
) -> Estimate:
    """Estimate a contrast's effect. Several have none, and only a p-value by Simes's rule."""
    subjects = samples.grouping.subjects
    each = [
        effect_on(values, spec, samples.covariates_of(spec), subjects, confidence)
        if is_held(spec)
        else Estimate()
        for spec in specs
    ]
    if len(each) == 1:
        return each[0]
    p = np.sort([estimate.p for estimate in each if np.isfinite(estimate.p)])
    return Estimate(p=float(min(p * len(p) / np.arange(1, len(p) + 1), default=np.nan)))
