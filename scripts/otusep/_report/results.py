"""Read one model's result files for its figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from scipy import sparse

from otusep._base.storage import read_json, read_record, read_rows
from otusep._design.cohort import Prepared
from otusep._design.design import Design
from otusep._drawing.view import ModelView, named_count
from otusep._questions.separate.figures.matrix import read_ordered
from otusep._report.stored import read_conclusions

_AS_ARRAYS = ("associations", "studies")  # long tables, which `Differences` holds too


def load_view(
    files: Sequence[Path], prepared: Path, labels: Mapping[str, str], noun: str, seed: int
) -> ModelView:
    file = {path.name: path for path in files}
    (conclusion,) = read_conclusions(files)
    summary = conclusion.summary
    wanted = (p for p in files if p.suffix == ".tsv" and p.stem not in _AS_ARRAYS)
    tables = {path.stem: read_rows(path) for path in wanted}
    otus = [entry["otu"] for entry in tables["ranking"]]
    design, study = read_record(file["design.npz"], Design), read_record(prepared, Prepared)
    raw = study.raw.values[study.rows_of(design)]
    return ModelView(
        design=design,
        facts=conclusion.facts,
        differences=conclusion.answers["differ"].detail,
        shares=sparse.csc_array(raw[:, study.raw.kept] / raw.sum(axis=1)[:, None]),
        labels=labels,
        noun=noun,
        summary=summary,
        tables=tables,
        matrix=read_ordered(file["auc.npz"], otus, named_count(summary.k, len(otus))),
        signature=read_json(file["signature.json"]),
        seed=seed,
        answers=conclusion.answers,
    )
