"""The workflow's analysis of one model, in one process."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from otusep._api.frames import Source, as_input, read_sources
from otusep._api.saved import LoadedModel
from otusep._base.errors import InputError
from otusep._base.records import Dropped
from otusep._design.cohort import Prepared, prepare_study
from otusep._design.design import Design
from otusep._design.model import Model, build_model
from otusep._design.other_study import align
from otusep._questions.differ.answer import Differences, associations, find_differences, studies
from otusep._questions.predict.answer import fit_prediction, on_other_study, prediction_tables
from otusep._questions.separate import tables as separability
from otusep._questions.separate.pairs import square
from otusep._questions.separate.uncertainty import assess_separability
from otusep._questions.separate.validation import Validation, validate
from otusep._questions.signature.answer import fit_signature, signature_facts, signature_tables
from otusep._read.prior import read_prior
from otusep._report.summary import conclude
from otusep._settings.config import load_config, their_variables, variables
from otusep._settings.rules import named_files

_MODEL = re.compile("^Model model[:,] |, model model")
_WORKFLOW_ONLY = ("models", "results", "figures")
_SOURCES = ("abundance", "metadata", "taxonomy", "prior")


@dataclass(frozen=True, repr=False)
class Result:
    """One model's results, with the columns of the workflow's files."""

    selected: list[str]  # the separable OTUs, in rank order
    verdict: str  # in plain words
    summary: pd.Series  # the row of summary.tsv
    ranking: pd.DataFrame  # ranking.tsv, without the prevalences
    curve: pd.DataFrame  # separability.tsv
    auc: pd.DataFrame  # the AUC of every pair: OTUs × OTUs, NaN on the diagonal
    dropped: pd.DataFrame  # dropped.tsv
    signature: pd.DataFrame | None = None  # signature.tsv
    signature_summary: pd.Series | None = None  # signature.json
    validation: pd.DataFrame | None = None  # a row for each validation study
    associations: pd.DataFrame | None = None  # associations.tsv
    studies: pd.DataFrame | None = None  # studies.tsv
    transfer: pd.DataFrame | None = None  # transfer.tsv
    predictor: LoadedModel | None = None  # None if it is off
    warnings: tuple[str, ...] = ()  # each was also a Python warning

    def __repr__(self) -> str:
        separability = self.summary["separability"]
        return f"<Result: {len(self.selected)} OTUs, S = {separability:.3f}. {self.verdict}>"


def separate(
    abundance: Source,
    metadata: Source,
    outcome: str,
    *,
    covariates: Sequence[str] = (),
    taxonomy: Source | None = None,
    **settings: Any,
) -> Result:
    """Which taxa differ, which small set separates, and how well new samples can be predicted.

    Args:
        abundance: Counts or proportions, with the sample ids as index (or as columns). Any of
            the three tables may also be the path of a file, or a list with one for each study.
        metadata: A row for each sample, with the sample ids as index.
        outcome: The column of `metadata` with the classes, the measurement or the time.
        covariates: The columns of `metadata` to adjust for.
        taxonomy: Lineages or a column for each rank, with the OTU ids as index.
        **settings: Keys of the workflow's config, with the same defaults: all but `models`,
            `results` and `figures`. For instance `bootstrap={"replicates": 0}`.

    Raises:
        InputError: The data or the settings cannot be used; the message says why.
    """
    sources = {"abundance": abundance, "metadata": metadata, "taxonomy": taxonomy}
    config = _configure("separate()", sources, outcome, covariates, settings)
    prepared, model, design = _prepare(sources, config)
    others = {}
    for name, given in (settings.get("validation") or {}).items():
        theirs = config["validation"][str(name)]
        study = read_sources(given, theirs["input"], their_variables(config, str(name)))
        others[name] = align(study, theirs, config, prepared, design, model.covariates)
    early = [
        *prepared.warnings,
        *model.warnings,
        *model.fold_warnings(config["cross_validation"]["folds"]),
        *(warning for other in others.values() for warning in other.warnings),
    ]
    early = _warn(early)

    with threadpool_limits(1):  # as in a job, so that the sums are the same
        differences = _test(prepared, model, design, config, settings.get("prior"))
        prediction = fit_prediction(prepared, model, design, config)
        result = assess_separability(design, config)
        signature = fit_signature(design, config)
        scored, level = {}, result.variance.confidence
        for name, other in others.items():
            predicted = on_other_study(prediction.saved, other, level)
            scored[name] = validate(design, result.observed, other.design, level, predicted)
    conclusion = conclude(model, differences.verdict, result, prediction)
    facts = signature_facts(signature)
    late = [
        *conclusion.warnings,
        *(f"Model {model.name}, signature: {warning}" for warning in facts["warnings"]),
        *(text for name in scored for text in scored[name].warnings(model.name, name)),
    ]
    late = _warn(late)
    return Result(
        selected=result.selected,
        verdict=differences.verdict.statement,
        summary=pd.Series(vars(conclusion.summary)).drop(["model", "covariates"]),
        ranking=pd.DataFrame(
            separability.ranking(result, differences.p_adjusted(design.otus), prepared)
        ).loc[:, :"rank_high"],
        curve=pd.DataFrame(separability.separability(result)),
        auc=pd.DataFrame(square(result.scores.auc), design.otus, design.otus),
        dropped=pd.DataFrame([*prepared.dropped, *model.dropped], columns=Dropped._fields),
        signature=pd.DataFrame(signature_tables(design, signature)["signature"]),
        signature_summary=pd.Series(facts),
        validation=pd.DataFrame(list(scored.values()), list(scored), Validation._fields),
        associations=pd.DataFrame(associations(differences, prepared, model)),
        studies=pd.DataFrame(studies(differences, prepared, model)),
        transfer=pd.DataFrame(prediction_tables(prediction, model, design)["transfer"]),
        predictor=LoadedModel(prediction.saved) if prediction.saved else None,
        warnings=tuple(dict.fromkeys([*early, *late])),
    )


def associate(
    abundance: Source,
    metadata: Source,
    outcome: str,
    *,
    covariates: Sequence[str] = (),
    taxonomy: Source | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Which taxa differ: associations.tsv, without the screen and without compiling.

    The arguments are those of `separate`. The frame's `attrs` hold the `verdict` in a word, the
    `statement`, the `p_value` and, with a prior, a sentence on the `prior`.
    """
    sources = {"abundance": abundance, "metadata": metadata, "taxonomy": taxonomy}
    config = _configure("associate()", sources, outcome, covariates, settings)
    prepared, model, design = _prepare(sources, config | {"depth": None})
    with threadpool_limits(1):
        result = _test(prepared, model, design, config, settings.get("prior"))
    verdict = result.verdict
    _warn([*prepared.warnings, *model.warnings, *verdict.warnings])
    if verdict.word == "not tested":
        _warn([verdict.statement])
    frame = pd.DataFrame(associations(result, prepared, model))
    frame.attrs = {name: getattr(verdict, name) for name in ("statement", "p_value", "prior")}
    frame.attrs["verdict"] = verdict.word
    return frame


def _configure(
    caller: str,
    sources: Mapping[str, Any],
    outcome: str,
    covariates: Sequence[str],
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    if foreign := [key for key in settings if key in _WORKFLOW_ONLY]:
        raise InputError(f"{caller} has no `{foreign[0]}`: it belongs to the workflow.")
    names = covariates if isinstance(covariates, str) else list(covariates)
    user = _as_paths({**sources, "outcome": outcome, "models": {"model": names}, **settings})
    if isinstance(studies := settings.get("validation"), Mapping):
        user["validation"] = {name: _as_paths(given) for name, given in studies.items()}
    return load_config(user, caller)


def _as_paths(section: Any) -> Any:
    """With a name in place of each table, as the schema asks."""
    if not isinstance(section, Mapping):
        return section
    named = dict(section)
    for key in _SOURCES:
        if isinstance(given := section.get(key), list | tuple):
            named[key] = [f"{key} {number}" for number in range(len(given))]
        elif given is not None:
            named[key] = key
    return named


def _prepare(
    sources: Mapping[str, Any], config: Mapping[str, Any]
) -> tuple[Prepared, Model, Design]:
    several = len(named_files(config)["abundance"]) > 1
    joining = [config["study"], config["rank"]] if several else None
    prepared = prepare_study(
        read_sources(sources, config["input"], variables(config), joining), config
    )
    covariates, categorical = config["models"]["model"], config["input"]["categorical"]
    return prepared, *build_model(prepared, "model", covariates, categorical)


def _test(
    prepared: Prepared, model: Model, design: Design, config: Mapping[str, Any], prior: Any
) -> Differences:
    if isinstance(prior, pd.DataFrame) and "otu" not in prior:  # then the ids are its index
        prior = prior.assign(otu=prior.index)
    earlier = None if prior is None else read_prior(as_input(prior), config["input"])
    return find_differences(prepared, model, design, config, earlier)


def _warn(messages: Iterable[str]) -> list[str]:
    """Returns what it said. There is one model here, so it goes without its name."""
    said = [_MODEL.sub("", message) for message in dict.fromkeys(messages)]
    for message in said:
        warnings.warn(message, stacklevel=3)
    return said
