"""The workflow's analysis of one model, from data frames."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from otusep._errors import InputError
from otusep._location import workflow_root
from otusep._prepare.cohort import prepare_study
from otusep._prepare.model import build_model
from otusep._read.match import read_study
from otusep._read.study import Study
from otusep._records import Dropped
from otusep._stats.analysis import analyse
from otusep._stats.folds import possible_folds
from otusep._stats.kinds import KINDS, fold_warnings
from otusep._stats.triangle import square
from otusep._stats.verdict import verdict
from otusep._workflow.settings import load_config

_SETTINGS = ("classes", "subject", "rank", "seed", "input", "filter", "screen", "variance", *KINDS)
_INDEX = "sample (index)"


@dataclass(frozen=True, repr=False)
class Result:
    """One model's results, with the columns of the workflow's files."""

    selected: list[str]  # the separable OTUs, in rank order
    verdict: str  # one plain sentence
    summary: pd.Series  # the row of summary.tsv
    ranking: pd.DataFrame  # ranking.tsv, without the prevalences
    curve: pd.DataFrame  # separability.tsv
    auc: pd.DataFrame  # the AUC of every pair: OTUs × OTUs, NaN on the diagonal
    dropped: pd.DataFrame  # dropped.tsv

    def __repr__(self) -> str:
        separability = self.summary["separability"]
        return f"<Result: {len(self.selected)} OTUs, S = {separability:.3f}. {self.verdict}>"


def separate(
    abundance: pd.DataFrame,
    metadata: pd.DataFrame,
    outcome: str,
    *,
    covariates: Sequence[str] = (),
    taxonomy: pd.DataFrame | None = None,
    **settings: Any,
) -> Result:
    """Rank the OTUs, select the separable ones, and say how sure that is.

    Args:
        abundance: Counts or proportions, with the sample ids as index (or as columns).
        metadata: A row for each sample, with the sample ids as index.
        outcome: The column of `metadata` with the classes.
        covariates: The columns of `metadata` to adjust for.
        taxonomy: Lineages or a column for each rank, with the OTU ids as index.
        **settings: These keys of the workflow's config, with the same defaults: `classes`,
            `subject`, `rank`, `seed`, `input`, `filter`, `screen`, `variance`, `bootstrap`,
            `permutation` and `cross_validation`. For instance `bootstrap={"replicates": 0}`.

    Raises:
        InputError: The data or the settings cannot be used; the message says why.
    """
    if unknown := sorted(set(settings) - set(_SETTINGS)):
        raise InputError(f"separate() has no `{unknown[0]}`. It has {', '.join(_SETTINGS)}.")
    names = covariates if isinstance(covariates, str) else list(covariates)
    user = {"abundance": "-", "metadata": "-", "outcome": outcome, "models": {"model": names}}
    config = load_config(user | settings, workflow_root(), "separate()")
    covariates = config["models"]["model"]
    prepared = prepare_study(
        _read_frames(abundance, metadata, taxonomy, config["input"]),
        **{key: config[key] for key in ("outcome", "classes", "subject", "rank")},
        thresholds=config["filter"],
    )
    factors = [name for name in covariates if _is_factor(metadata, name)]
    model = build_model(prepared, "model", covariates, [*config["input"]["categorical"], *factors])
    design = model.design
    folds = fold_warnings(config, possible_folds(design.labels, design.subjects))
    for message in (*prepared.warnings, *model.warnings, *folds):
        warnings.warn(message, stacklevel=2)

    with threadpool_limits(1):  # as in a job, so that the sums are the same
        result = analyse(design, config)
    summary = result.summary()
    summary["verdict"], statement = verdict(summary, covariates)
    return Result(
        selected=design.otus[result.observed.selected].tolist(),
        verdict=statement,
        summary=pd.Series(summary),
        ranking=pd.DataFrame(result.ranking(dict(zip(prepared.otus, prepared.taxa, strict=True)))),
        curve=pd.DataFrame(result.curve),
        auc=pd.DataFrame(square(result.scores.auc), design.otus, design.otus),
        dropped=pd.DataFrame([*prepared.dropped, *model.dropped], columns=Dropped._fields),
    )


def _is_factor(metadata: pd.DataFrame, column: str) -> bool:
    return isinstance(metadata.dtypes.get(column), pd.CategoricalDtype)


def _read_frames(
    abundance: pd.DataFrame,
    metadata: pd.DataFrame,
    taxonomy: pd.DataFrame | None,
    options: Mapping[str, Any],
) -> Study:
    """Through the file readers, so that frames get every check that files get."""
    for name, frame in (("abundance", abundance), ("metadata", metadata)):
        if frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame))):
            raise InputError(
                f"{name}: its index holds row numbers, but samples are matched by id. "
                "Use `set_index` with the id column, or name the index if these are the ids."
            )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("abundance", "metadata", "taxonomy")]
        for frame, path, label in zip(
            (abundance, metadata, taxonomy), paths, ("id", _INDEX, "Feature ID"), strict=True
        ):
            if frame is not None:
                frame.to_csv(path, sep="\t", index_label=label)
        prefix = str(paths[0]).removesuffix("abundance")
        fixed = {"sample_column": _INDEX, "encoding": "utf-8", "decimal": "."}
        try:
            study = read_study(
                paths[0], paths[1], None if taxonomy is None else paths[2], {**options, **fixed}
            )
        except InputError as error:
            raise InputError(str(error).replace(prefix, "")) from None
    notes = [warning.replace(prefix, "") for warning in study.warnings]
    dropped = [entry._replace(reason=entry.reason.replace(prefix, "")) for entry in study.dropped]
    return replace(
        study, abundance_name="abundance", metadata_name="metadata", warnings=notes, dropped=dropped
    )
