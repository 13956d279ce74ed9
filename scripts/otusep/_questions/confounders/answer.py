"""The scan of one model: its table, and what it advises."""

from typing import Any

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.answer import Answer
from otusep._base.notice import Notice
from otusep._base.records import Columns
from otusep._base.wording import counted, listed
from otusep._checks.advice import as_yaml
from otusep._questions.confounders import Settings, methods
from otusep._questions.confounders.advice import worth_adding
from otusep._questions.confounders.columns import TECHNICAL
from otusep._questions.confounders.scan import BOTH, CONFOUNDER, INSEPARABLE, Scan, Scanned, scan

MOST_NAMED = 12  # columns in one message


def answer(analysis: Analysis, settings: Settings, **shortcuts: Any) -> Answer:
    """The `shortcuts` are those of `scan`, and leave the notices as they are."""
    if not settings.enabled:
        said = "No column is scanned, as `confounders.enabled` is false."
        return Answer(said, [], {"confounders": table([])})
    result = scan(analysis, settings, **shortcuts)
    statement = _statement(result)
    return Answer(
        statement,
        [("confounders", statement)] * any(each.usable for each in result.columns),
        tables={"confounders": table(result.columns)},
        notices=[*_of_confounders(result, analysis), *_of_inseparable(result, analysis)],
        detail=result,
        methods=methods.describe(result, settings.noun),
    )


def table(columns: list[Scanned]) -> Columns:
    def counts(values: list[int]) -> list[float]:
        return [n if each.usable else np.nan for n, each in zip(values, columns, strict=True)]

    return {
        "column": [each.column for each in columns],
        "suspect": np.array([each.suspect for each in columns], bool),
        "outcome_p": [each.outcome_p for each in columns],
        "community_r2": [each.community_r2 for each in columns],
        "community_p": [each.community_p for each in columns],
        "n_lost": counts([len(each.lost) for each in columns]),
        "lost": [",".join(each.lost) for each in columns],
        "n_explained": counts([each.n_explained for each in columns]),
        "n_lost_with_samples": counts([each.n_lost_with_samples for each in columns]),
        "n_samples": counts([each.n_samples for each in columns]),
        "refitted": np.array([each.refitted for each in columns], bool),
        "reading": [each.reading for each in columns],
    }


def _statement(result: Scan) -> str:
    n_usable = sum(each.usable for each in result.columns)
    suspects = [each.column for each in result.columns if each.suspect]
    if not n_usable:
        return "The sample sheet has no other column that could be adjusted for."
    among = f"among {counted(n_usable, 'other column')} of the sample sheet"
    said = f"No suspect {among}."
    if suspects:
        said = f"{counted(len(suspects), 'suspect')} {among}: {listed(suspects, MOST_NAMED)}."
    if linked := [each.column for each in result.read_as(BOTH)]:
        said += f" No find is explained away by {listed(linked)}, in spite of a link to both the "
        said += "outcome and the community."
    return said


def _of_confounders(result: Scan, analysis: Analysis) -> list[Notice]:
    if not (suspects := result.read_as(CONFOUNDER)):
        return []
    losses = [f"{len(each.lost):,} for {listed([each.column])}" for each in suspects[:MOST_NAMED]]
    more = f", and some for {len(suspects) - MOST_NAMED} more" * (len(suspects) > MOST_NAMED)
    text = "a column that goes with both {outcome!r} and the {features} may be behind some finds. "
    text += "Of {found}, adjusting loses {losses}. "
    added = worth_adding(suspects, analysis)
    text += "To check, add {line}. " if added else "There are too few samples to adjust. "
    text += "Do not adjust for a consequence of the outcome, such as a symptom or its treatment."
    return [
        Notice.of(
            "suspected-confounder",
            text,
            serious=True,
            outcome=analysis.design.outcome.name,
            found=counted(result.n_found, "find"),
            losses=", ".join(losses) + more,
            line=_config_line(added, analysis),
        )
    ]


def _of_inseparable(result: Scan, analysis: Analysis) -> list[Notice]:
    if not (names := [each.column for each in result.read_as(INSEPARABLE)]):
        return []
    design = analysis.design
    compared = [design.outcome.name]
    if design.factor and design.factor.is_time:
        compared.append(design.factor.name)
    return [
        Notice.of(
            "inseparable-column",
            "{names} cannot be told apart from {outcome}, so no adjustment can say which of "
            "them a difference is due to. That matters for a batch, such as a sequencing lane, and "
            "for a cage, which belongs in `subject`. It is harmless if the column only describes "
            "the outcome or follows from it.",
            serious=any(TECHNICAL.search(name) for name in names),
            names=listed(names, MOST_NAMED),
            outcome=" or ".join(map(repr, compared)),
        )
    ]


def _config_line(added: list[Scanned], analysis: Analysis) -> str:
    """For the workflow's config, or as keywords if the model has no name, as in the Python API."""
    factor = analysis.design.factor
    own = [name for name in analysis.model.covariate_names if not factor or name != factor.name]
    names = [*own, *(each.column for each in added)]
    reading = {
        "categorical": [each.column for each in added if each.is_code],
        "missing": sorted({word for each in added for word in each.words}),
    }
    reading = {key: values for key, values in reading.items() if values}
    if not analysis.model.name:
        return f"`covariates={names!r}`" + f" and `input={reading!r}`" * bool(reading)
    model = "adjusted"
    if own:
        name = analysis.model.name
        model = f"{name}_more" if name.endswith("adjusted") else f"{name}_adjusted"
    line = f"`{model}: {as_yaml(names)}` under `models`"
    for key, values in reading.items():
        line += f", and `{key}: {as_yaml(values)}` under `input`"
    return line
