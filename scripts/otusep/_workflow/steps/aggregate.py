"""Gather a model's screen and replicates into its answer."""

from pathlib import Path
from typing import Any

from otusep._base.answer import Answer
from otusep._base.storage import read_record
from otusep._questions import signed
from otusep._questions.separate import Settings
from otusep._questions.separate.answer import as_answer
from otusep._questions.separate.best_pairs import BestPairs
from otusep._questions.separate.choice_of_k import SeparableSet
from otusep._questions.separate.screened import Screened
from otusep._questions.separate.uncertainty import Separability
from otusep._report.summary import with_per_taxon_p
from otusep._workflow.steps.parts import join_batches
from otusep._workflow.steps.questions import read_analysis, write_answer


def aggregate(
    *,
    prepared: Path,
    facts: Path,
    design: Path,
    differences: Path,
    screened: Path,
    observed: Path,
    best: Path,
    bootstrap: list[Path],
    permutation: list[Path],
    cross_validation: list[Path],
    settings: dict[str, Any],
    tables: list[Path],
    answer: Path,
) -> None:
    analysis, own = read_analysis(prepared, facts, design), Settings(**settings)
    counts = own.counts(analysis.model.possible_folds).values()
    result = Separability(
        analysis.screened,
        read_record(screened, Screened),
        read_record(observed, SeparableSet),
        read_record(best, BestPairs),
        own,
        *map(join_batches, (bootstrap, permutation, cross_validation), counts),
    )
    separate = signed(as_answer(result, analysis), analysis.model.name, own.noun)
    write_answer(with_per_taxon_p(separate, read_record(differences, Answer)), tables, answer)
