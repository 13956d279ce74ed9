"""Which taxa differ in one model: the test, the verdict and the tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from otusep._base.answer import Answer
from otusep._base.names import fold
from otusep._base.notice import Notice, distinct
from otusep._base.records import Columns, Floats, Ints, Texts
from otusep._base.wording import counted, listed, named_taxa, plural
from otusep._design.analysis import Analysis
from otusep._design.cohort import Prepared
from otusep._design.model import Model
from otusep._questions.differ import Settings
from otusep._questions.differ.pooling import Pooled, pool_studies
from otusep._questions.differ.shrinkage import shrink
from otusep._questions.differ.taxa import Associations, associate
from otusep._read.prior import Prior, read_prior
from otusep._settings.config import input_options

_TESTED = ("effect", "ci_low", "ci_high", "p", "q", "p_adjusted", "found")


@dataclass(frozen=True)
class Verdict:
    """What the test says, in a few words and numbers."""

    word: str  # "evidence", "no evidence" or "not tested"
    statement: str
    p_value: float
    found: list[str]  # the OTUs found in any contrast, the surest first
    method: str
    effect_unit: str
    prior: str  # a sentence on what the prior did; empty without one
    warnings: list[Notice]


@dataclass(frozen=True)
class Differences:
    otus: Texts  # (m,): all that pass the filter, whatever `depth` is
    test: Associations
    posterior_effect: Floats  # (contrasts, m)
    posterior_rank: Floats
    verdict: Verdict

    def p_adjusted(self, otus: Texts) -> Floats:
        """Each OTU's smallest."""
        by_otu = dict(zip(self.otus, self.test.otu_p_adjusted, strict=True))
        return np.array([by_otu[otu] for otu in otus])


def answer(analysis: Analysis, settings: Settings) -> Answer:
    result = find_differences(analysis, settings)
    verdict, parts = result.verdict, (result, analysis.prepared, analysis.model)
    lines = [("verdict", verdict.statement)]
    if verdict.found:
        lines.append(
            (f"{len(verdict.found):,} found", named_taxa(verdict.found, analysis.prepared.taxa))
        )
    if verdict.prior:
        lines.append(("prior", verdict.prior))
    return Answer(
        verdict.statement,
        lines,
        tables={"associations": associations(*parts), "studies": studies(*parts)},
        summary={
            "p_value": verdict.p_value,
            "verdict": verdict.word,
            "n_found": np.nan if verdict.word == "not tested" else len(verdict.found),
        },
        notices=verdict.warnings,
        detail=result,
    )


def _earlier(settings: Settings) -> Prior | None:
    if settings.prior is None:
        return None
    options = input_options({"encoding": settings.encoding, "decimal": settings.decimal}, "prior")
    return read_prior(
        Path(settings.prior) if isinstance(settings.prior, str) else settings.prior, options
    )


def find_differences(analysis: Analysis, settings: Settings) -> Differences:
    raw, model, design = analysis.prepared.raw, analysis.model, analysis.design
    table, otus, prior = analysis.counts.toarray(), analysis.otus, _earlier(settings)
    data = table, raw.is_counts, design.outcome, design.own_covariates, design.subjects
    options: dict[str, Any] = {
        "seed": settings.seed,
        "fdr": settings.fdr,
        "confidence": settings.confidence,
    }
    test: Associations
    if design.studies is None:
        test = associate(*data, **options)
    else:
        test = pool_studies(*data, design.studies, model.studies, keep=raw.passing, **options)
    effect, rank, said, warnings = _shrunken(test, otus, prior, settings.noun)
    order = surest_first(test)
    found = otus[order[test.found[:, order].any(axis=0)]].tolist()
    word, statement = _verdict(test, len(found), model, design.outcome.name, settings)
    verdict = Verdict(
        *(word, statement, float(test.p_value), found, test.method, test.effect_unit, said),
        warnings=distinct([*test.warnings, *warnings]),
    )
    return Differences(otus, test, effect, rank, verdict)


def surest_first(test: Associations) -> Ints:
    size = np.fmax.reduce(np.abs(test.effect), axis=0)
    return np.lexsort((-size.round(9), np.fmin.reduce(test.p, axis=0)))


def _verdict(
    test: Associations, n_found: int, model: Model, outcome: str, settings: Settings
) -> tuple[str, str]:
    """α is 1 − confidence."""
    noun, alpha = settings.noun, round(1 - settings.confidence, 12)
    if test.not_tested:
        return "not tested", f"Not tested: {test.not_tested.about('', noun)}."
    links = {"classes": "differ between the groups", "survival": "go with the hazard of the event"}
    link = links.get(model.outcome_type, f"vary with {outcome}")
    claim = f"that {plural(noun)} {link}"
    if model.covariates:
        claim += f" beyond {', '.join(model.covariate_names)}"
    p = f"(p = {test.p_value:.2g})."
    count = f"{n_found:,} of {counted(test.p.shape[1], noun)} {'is' if n_found == 1 else 'are'}"
    found = f"{count} found at a false discovery rate of {100 * settings.fdr:g}%."
    if test.p_value <= alpha:
        return "evidence", f"There is evidence {claim} {p} {found}"
    if n_found:
        return "no evidence", (
            f"There is no evidence {claim} by the family-wise test, which needs one {noun} to be "
            f"sure on its own {p} But weaker signs add up: {found}"
        )
    return "no evidence", f"There is no evidence {claim} {p} None is found."


def _shrunken(
    test: Associations, otus: Texts, prior: Prior | None, noun: str
) -> tuple[Floats, Floats, str, list[Notice]]:
    """Posterior effects and ranks, a sentence on the prior, and warnings."""
    effect, rank = np.full((2, *test.effect.shape), np.nan)
    names, sentences, warnings = test.contrasts[:-1] or test.contrasts, [], []
    for row, name in enumerate(names):
        source, sign = _prior_contrast(name, len(names), prior or {})
        earlier = (prior or {}).get(source, {}) if sign else {}
        values, se = np.array([earlier.get(otu, (np.nan, np.nan)) for otu in otus.tolist()]).T
        posterior = shrink(test.effect[row], test.se[row], sign * values, se)
        effect[row], rank[row] = posterior.effect, posterior.rank
        if prior and not sign:
            text = "the prior has no contrast {name!r}, only {theirs}."
            warnings.append(Notice.of("prior-unused", text, name=name, theirs=listed(prior)))
        elif prior:
            taken = f" (from its {source})" if source and source != name else ""
            sentences.append(
                f"For {name}{taken}, the prior matched {posterior.n_matched:,} of "
                f"{counted(len(otus), noun)} and earned a weight of {posterior.weight:.0%}."
            )
            if posterior.n_matched < 3:
                warnings.append(
                    Notice.of(
                        "prior-unused",
                        "the prior is not used, as too few ids match. Its own are like "
                        "{theirs}, and ours like {ours}. Check `rank`.",
                        theirs=listed(earlier, 2),
                        ours=listed(otus, 2),
                    )
                )
    return effect, rank, " ".join(sentences), warnings


def _prior_contrast(name: str, count: int, prior: Prior) -> tuple[str, int]:
    """The prior's contrast for ours, and the sign of its effects; 0 if it has none."""
    for theirs in prior:
        if fold(theirs) == fold(name):
            return theirs, 1
    for theirs in prior:
        if fold(theirs).split(" vs ")[::-1] == fold(name).split(" vs "):
            return theirs, -1
    only = next(iter(prior), "")
    return only, int(len(prior) == 1 and (count == 1 or not only))


def associations(result: Differences, prepared: Prepared, model: Model) -> Columns:
    """A block for each contrast, with the surest OTUs first."""
    test, shape = result.test, result.test.p.shape
    order = np.lexsort((-np.abs(test.effect).round(9), test.p))
    arrays = {name: getattr(test, name) for name in _TESTED}
    arrays |= {"posterior_effect": result.posterior_effect, "posterior_rank": result.posterior_rank}
    if isinstance(test, Pooled):
        arrays |= {"n_studies": test.n_studies, "i2": test.i2}
    otus = result.otus[order.ravel()]
    return {
        "otu": otus,
        "taxon": [prepared.taxa[otu] for otu in otus],
        "contrast": np.repeat(test.contrasts, shape[1]),
        **{name: np.take_along_axis(array, order, 1).ravel() for name, array in arrays.items()},
    }


def studies(result: Differences, prepared: Prepared, model: Model) -> Columns:
    """No row where a study has no estimate, and none at all without `study`."""
    test = result.test
    if not isinstance(test, Pooled):
        return {name: [] for name in ("otu", "contrast", "study", "effect", "se")}
    otu, contrast, study = np.nonzero(np.isfinite(test.study_effect).T)
    return {
        "otu": result.otus[otu],
        "contrast": np.array(test.contrasts)[contrast],
        "study": np.array(model.studies)[study],
        "effect": test.study_effect[study, contrast, otu],
        "se": test.study_se[study, contrast, otu],
    }
