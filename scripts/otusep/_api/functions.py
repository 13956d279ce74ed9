"""The workflow's analysis of one model, in one process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from otusep._api.frames import Source
from otusep._api.request import Request
from otusep._api.saved import LoadedModel
from otusep._base.notice import Notice, distinct, warn_caller
from otusep._base.records import Dropped
from otusep._questions import QUESTIONS
from otusep._questions.predict.answer import on_other_study
from otusep._questions.separate.pairs import square
from otusep._questions.separate.validation import Validation, validate
from otusep._report.summary import Conclusion, with_per_taxon_p

# The fields of a `Result` that are the workflow's tables as they are.
_TABLES = (
    "signature",
    "associations",
    "studies",
    "transfer",
    "community",
    "diversity",
    "confounders",
)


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
    ranks: pd.DataFrame | None = None  # ranks.tsv
    community: pd.DataFrame | None = None  # community.tsv
    diversity: pd.DataFrame | None = None  # diversity.tsv
    confounders: pd.DataFrame | None = None  # confounders.tsv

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
    request = Request("separate()", abundance, metadata, taxonomy, outcome, covariates, settings)
    analysis = request.analysis()
    prepared, model, design = analysis.prepared, analysis.model, analysis.design
    others = request.validation_studies(analysis)
    early = [
        *prepared.warnings,
        *model.warnings,
        *model.fold_warnings(request.config["cross_validation"]["folds"]),
        *(warning for other in others.values() for warning in other.warnings),
    ]
    warn_caller(early)

    answers = {question: request.ask(question, analysis) for question in QUESTIONS}
    answers["separate"] = with_per_taxon_p(answers["separate"], answers["differ"])
    separable, saved = answers["separate"].detail, answers["predict"].detail.saved
    scored, level = {}, request.config["variance"]["confidence"]
    for name, other in others.items():
        predicted = on_other_study(saved, other, level)
        scored[name] = validate(design, separable.observed, other.design, level, predicted)
    conclusion = Conclusion(model, answers)
    late = [
        *conclusion.warnings,
        *(each for name in scored for each in scored[name].warnings("", name)),
    ]
    warn_caller(late)

    tables = {
        name: pd.DataFrame(table)
        for answer in answers.values()
        for name, table in answer.tables.items()
    }
    return Result(
        selected=conclusion.selected,
        verdict=answers["differ"].statement,
        summary=pd.Series(vars(conclusion.summary)).drop(["model", "covariates"]),
        ranking=tables.pop("ranking").loc[:, :"rank_high"],
        curve=tables.pop("separability"),
        auc=pd.DataFrame(square(separable.auc), design.otus, design.otus),
        dropped=pd.DataFrame([*prepared.dropped, *model.dropped], columns=Dropped._fields),
        signature_summary=pd.Series(answers["signature"].documents["signature"]),
        validation=pd.DataFrame(list(scored.values()), list(scored), Validation._fields),
        predictor=LoadedModel(saved) if saved else None,
        warnings=tuple(map(str, distinct([*early, *late]))),
        **{name: tables[name] for name in _TABLES},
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
    request = Request("associate()", abundance, metadata, taxonomy, outcome, covariates, settings)
    analysis = request.analysis(screened=False)
    answer = request.ask("differ", analysis)
    verdict = answer.detail.verdict
    notices = [*analysis.prepared.warnings, *analysis.model.warnings, *answer.notices]
    if verdict.word == "not tested":
        notices.append(Notice.of("not-tested", "{text}", serious=True, text=verdict.statement))
    warn_caller([*notices, *request.ask("confounders", analysis).notices])
    frame = pd.DataFrame(answer.tables["associations"])
    frame.attrs = {name: getattr(verdict, name) for name in ("statement", "p_value", "prior")}
    frame.attrs["verdict"] = verdict.word
    return frame


def community(
    abundance: Source,
    metadata: Source,
    outcome: str,
    *,
    covariates: Sequence[str] = (),
    taxonomy: Source | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """community.tsv. The arguments are those of `separate`."""
    request = Request("community()", abundance, metadata, taxonomy, outcome, covariates, settings)
    analysis = request.analysis(screened=False)
    answer = request.ask("community", analysis)
    warn_caller([*analysis.prepared.warnings, *analysis.model.warnings, *answer.notices])
    frame = pd.DataFrame(answer.tables["community"])
    frame.attrs = {"statement": answer.statement}
    return frame


def confounders(
    abundance: Source,
    metadata: Source,
    outcome: str,
    *,
    covariates: Sequence[str] = (),
    taxonomy: Source | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """confounders.tsv. The arguments are those of `separate`."""
    request = Request("confounders()", abundance, metadata, taxonomy, outcome, covariates, settings)
    analysis = request.analysis(screened=False)
    answer = request.ask("confounders", analysis)
    warn_caller([*analysis.prepared.warnings, *analysis.model.warnings, *answer.notices])
    frame = pd.DataFrame(answer.tables["confounders"])
    frame.attrs = {"statement": answer.statement, "n_found": answer.detail.n_found}
    return frame
