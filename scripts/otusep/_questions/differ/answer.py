"""Which taxa differ in one model: the test, the verdict and the tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from otusep._base.names import counted, fold, listed, plural
from otusep._base.records import Columns, Floats, Ints, Texts
from otusep._design.cohort import Prepared
from otusep._design.design import Design
from otusep._design.model import Model
from otusep._questions.differ.pooling import Pooled, pool_studies
from otusep._questions.differ.shrinkage import shrink
from otusep._questions.differ.taxa import Associations, associate
from otusep._read.prior import Prior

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
    warnings: list[str]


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


def find_differences(
    prepared: Prepared, model: Model, design: Design, config: Mapping[str, Any], prior: Prior | None
) -> Differences:
    raw, fdr, level = prepared.raw, config["associations"]["fdr"], config["variance"]["confidence"]
    table = raw.values[prepared.rows_of(design)][:, raw.kept].toarray()
    otus = np.array([raw.features[column] for column in raw.kept])
    data = table, raw.is_counts, design.outcome, design.own_covariates, design.subjects
    settings = {"seed": config["seed"], "fdr": fdr, "confidence": level}
    test: Associations
    if design.studies is None:
        test = associate(*data, **settings)
    else:
        test = pool_studies(*data, design.studies, model.studies, keep=raw.passing, **settings)
    effect, rank, said, warnings = _shrunken(test, otus, prior, config["feature_name"])
    order = surest_first(test)
    found = otus[order[test.found[:, order].any(axis=0)]].tolist()
    word, statement = _verdict(test, len(found), model, design.outcome.name, config)
    verdict = Verdict(
        *(word, statement, float(test.p_value), found, test.method, test.effect_unit, said),
        warnings=model.named([*(w.text(config["feature_name"]) for w in test.warnings), *warnings]),
    )
    return Differences(otus, test, effect, rank, verdict)


def surest_first(test: Associations) -> Ints:
    size = np.fmax.reduce(np.abs(test.effect), axis=0)
    return np.lexsort((-size.round(9), np.fmin.reduce(test.p, axis=0)))


def _verdict(
    test: Associations, n_found: int, model: Model, outcome: str, config: Mapping[str, Any]
) -> tuple[str, str]:
    """α is 1 − confidence."""
    noun, alpha = config["feature_name"], round(1 - config["variance"]["confidence"], 12)
    if test.not_tested:
        return "not tested", f"Not tested: {test.not_tested.text(noun)}."
    links = {"classes": "differ between the groups", "survival": "go with the hazard of the event"}
    link = links.get(model.outcome_type, f"vary with {outcome}")
    claim = f"that {plural(noun)} {link}"
    if model.covariates:
        claim += f" beyond {', '.join(model.covariate_names)}"
    p = f"(p = {test.p_value:.2g})."
    count = f"{n_found:,} of {counted(test.p.shape[1], noun)} {'is' if n_found == 1 else 'are'}"
    found = f"{count} found at a false discovery rate of {100 * config['associations']['fdr']:g}%."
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
) -> tuple[Floats, Floats, str, list[str]]:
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
            warnings.append(f"the prior has no contrast {name!r}, only {listed(prior)}.")
        elif prior:
            taken = f" (from its {source})" if source and source != name else ""
            sentences.append(
                f"For {name}{taken}, the prior matched {posterior.n_matched:,} of "
                f"{counted(len(otus), noun)} and earned a weight of {posterior.weight:.0%}."
            )
            if posterior.n_matched < 3:
                warnings.append(
                    f"the prior is not used, as too few ids match. Its own are like "
                    f"{listed(earlier, 2)}, and ours like {listed(otus, 2)}. Check `rank`."
                )
    return effect, rank, " ".join(sentences), list(dict.fromkeys(warnings))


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
