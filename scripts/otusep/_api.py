"""The workflow's analysis of one model, in one process."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from otusep._config import load_config
from otusep._errors import InputError
from otusep._frames import Source, read_sources
from otusep._prepare.cohort import Prepared, prepare_study
from otusep._prepare.design import Model, build_model
from otusep._prepare.other_study import align
from otusep._records import Design, Dropped
from otusep._results import separability
from otusep._results.signature import fit_signature, signature_facts, signature_tables
from otusep._results.summary import conclude
from otusep._separability.pairs import square
from otusep._separability.uncertainty import assess_separability
from otusep._separability.validation import Validation, validate

_WORKFLOW_ONLY = ("models", "results", "figures")
_SOURCES = ("abundance", "metadata", "taxonomy")


@dataclass(frozen=True, repr=False)
class Result:
    """One model's results, with the columns of the workflow's files."""

    selected: list[str]  # the separable OTUs, in rank order
    verdict: str  # one plain sentence
    summary: pd.Series  # the row of summary.tsv
    ranking: pd.DataFrame  # ranking.tsv
    curve: pd.DataFrame  # separability.tsv
    auc: pd.DataFrame  # the AUC of every pair: OTUs × OTUs, NaN on the diagonal
    dropped: pd.DataFrame  # dropped.tsv
    signature: pd.DataFrame | None = None  # signature.tsv
    signature_summary: pd.Series | None = None  # signature.json
    validation: pd.DataFrame | None = None  # a row for each validation study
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
    """Rank the OTUs, select the separable ones, and say how sure that is.

    Args:
        abundance: Counts or proportions, with the sample ids as index (or as columns). Any of
            the three tables may also be the path of a file.
        metadata: A row for each sample, with the sample ids as index.
        outcome: The column of `metadata` with the classes.
        covariates: The columns of `metadata` to adjust for.
        taxonomy: Lineages or a column for each rank, with the OTU ids as index.
        **settings: Keys of the workflow's config, with the same defaults: all but `models`,
            `results` and `figures`. For instance `bootstrap={"replicates": 0}`.

    Raises:
        InputError: The data or the settings cannot be used; the message says why.
    """
    config = _configure("separate()", outcome, covariates, settings)
    prepared, model, design = _prepare((abundance, metadata, taxonomy), config)
    others = {}
    for name, given in (settings.get("validation") or {}).items():
        theirs = config["validation"][str(name)]
        study = read_sources(
            given["abundance"], given["metadata"], given.get("taxonomy"), theirs["input"]
        )
        others[name] = align(study, theirs, config, design, model.covariates)
    early = [
        *prepared.warnings,
        *model.warnings,
        *model.fold_warnings(config["cross_validation"]["folds"]),
        *(warning for other in others.values() for warning in other.warnings),
    ]
    _warn(early)

    with threadpool_limits(1):  # as in a job, so that the sums are the same
        result = assess_separability(design, config)
        signature = fit_signature(design, config)
        scored = {
            name: validate(design, result.observed, other.design, result.variance.confidence)
            for name, other in others.items()
        }
    conclusion, facts = conclude(model, result), signature_facts(signature)
    late = [
        *conclusion.warnings,
        *(f"Model {model.name}, signature: {warning}" for warning in facts["warnings"]),
        *(text for name in scored for text in scored[name].warnings(model.name, name)),
    ]
    _warn(late)
    return Result(
        selected=result.selected,
        verdict=conclusion.statement,
        summary=pd.Series(vars(conclusion.summary)).drop(["model", "covariates"]),
        ranking=pd.DataFrame(separability.ranking(result, prepared)),
        curve=pd.DataFrame(separability.separability(result)),
        auc=pd.DataFrame(square(result.scores.auc), design.otus, design.otus),
        dropped=pd.DataFrame([*prepared.dropped, *model.dropped], columns=Dropped._fields),
        signature=pd.DataFrame(signature_tables(design, signature)["signature"]),
        signature_summary=pd.Series(facts),
        validation=pd.DataFrame(list(scored.values()), list(scored), Validation._fields),
        warnings=tuple(dict.fromkeys([*early, *late])),
    )


def _configure(
    caller: str, outcome: str, covariates: Sequence[str], settings: Mapping[str, Any]
) -> dict[str, Any]:
    if foreign := [key for key in settings if key in _WORKFLOW_ONLY]:
        raise InputError(f"{caller} has no `{foreign[0]}`: it belongs to the workflow.")
    names = covariates if isinstance(covariates, str) else list(covariates)
    user = {"abundance": "-", "metadata": "-", "outcome": outcome, "models": {"model": names}}
    user |= settings
    if isinstance(studies := settings.get("validation"), Mapping):  # the schema asks for paths
        user["validation"] = {
            name: {key: "-" if key in _SOURCES else value for key, value in given.items()}
            if isinstance(given, Mapping)
            else given
            for name, given in studies.items()
        }
    return load_config(user, caller)


def _prepare(
    sources: tuple[Source, Source, Source | None], config: Mapping[str, Any]
) -> tuple[Prepared, Model, Design]:
    prepared = prepare_study(read_sources(*sources, config["input"]), config)
    covariates, categorical = config["models"]["model"], config["input"]["categorical"]
    return prepared, *build_model(prepared, "model", covariates, categorical)


def _warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=3)
