"""Run replicates in batches or shards, then gather them and write a model's tables."""

from pathlib import Path
from typing import Any

from otusep._base.storage import read_record, write_arrays, write_record
from otusep._design.design import Design
from otusep._questions.separate.best_pairs import BestPairs
from otusep._questions.separate.choice_of_k import SeparableSet
from otusep._questions.separate.pairs import count_pairs
from otusep._questions.separate.race import AllPairs
from otusep._questions.separate.replicates import Replicates, replicate_counts, replicates_of
from otusep._questions.separate.screen import PairScores, pair_aucs
from otusep._questions.separate.uncertainty import Separability, Variance
from otusep._workflow.plan import parse_span
from otusep._workflow.steps.parts import join_batches, join_shards
from otusep._workflow.steps.runner import ProgressLog


def _load(kind: str, design: Path, settings: dict[str, Any], observed: list[Path]) -> Replicates:
    ranking = read_record(observed[0], SeparableSet) if observed else None
    return replicates_of(kind, read_record(design, Design), settings, ranking)


def replicate_shard(
    *,
    kind: str,
    index: str,
    span: str,
    design: Path,
    observed: list[Path],
    settings: dict[str, Any],
    shard: Path,
) -> None:
    drawn, pairs = _load(kind, design, settings, observed).draw(int(index)), parse_span(span)
    auc, unconverged = pair_aucs(drawn.screen(), pairs, ProgressLog(len(pairs)))
    write_arrays(shard, {"start": pairs.start, "auc": auc, "unconverged": unconverged})


def replicates(
    *,
    kind: str,
    span: str,
    design: Path,
    observed: list[Path],
    shards: list[Path],
    settings: dict[str, Any],
    batch: Path,
) -> None:
    """Only the bootstrap has `observed`. With `shards`, one replicate is already screened."""
    source, indices = _load(kind, design, settings, observed), parse_span(span)
    pairs = count_pairs(len(source.design.otus))
    if shards:
        screen = source.draw(indices.start).screen()
        joined = join_shards(shards, pairs)
        drawn = source.conclude(
            indices.start, screen, AllPairs(joined["auc"], joined["unconverged"])
        )
    else:
        drawn = source.run(indices, ProgressLog(len(indices), "replicates"))
    write_record(batch, drawn)


def aggregate(
    *,
    prepared: Path,
    facts: Path,
    design: Path,
    differences: Path,
    scores: Path,
    observed: Path,
    best: Path,
    bootstrap: list[Path],
    permutation: list[Path],
    cross_validation: list[Path],
    settings: dict[str, Any],
    tables: list[Path],
    answer: Path,
) -> None:
    # These load scipy, which the many replicate jobs do without.
    from otusep._base.answer import Answer
    from otusep._questions import signed
    from otusep._questions.separate.answer import as_answer
    from otusep._report.summary import with_per_taxon_p
    from otusep._workflow.steps.questions import read_analysis, write_answer

    analysis = read_analysis(prepared, facts, design)
    counts = replicate_counts(settings, analysis.model.possible_folds).values()
    result = Separability(
        analysis.screened,
        read_record(scores, PairScores),
        read_record(observed, SeparableSet),
        read_record(best, BestPairs),
        Variance(**settings["variance"]),
        *map(join_batches, (bootstrap, permutation, cross_validation), counts),
    )
    own = signed(as_answer(result, analysis), analysis.model.name, settings["noun"])
    write_answer(with_per_taxon_p(own, read_record(differences, Answer)), tables, answer)
