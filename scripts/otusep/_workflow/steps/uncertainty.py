"""Run replicates in batches or shards, then gather them and write a model's tables."""

from pathlib import Path
from typing import Any

from otusep._base.storage import read_record, write_arrays, write_columns, write_record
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
from otusep._workflow.steps.runner import ProgressLog, warn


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
    prediction: Path,
    scores: Path,
    observed: Path,
    best: Path,
    bootstrap: list[Path],
    permutation: list[Path],
    cross_validation: list[Path],
    config: dict[str, Any],
    ranking: Path,
    tables: list[Path],
    conclusion: Path,
) -> None:
    # These load scipy, which the many replicate jobs do without.
    from otusep._design.cohort import Prepared
    from otusep._design.model import Model
    from otusep._questions.differ.answer import Differences
    from otusep._questions.predict.answer import Prediction
    from otusep._questions.separate import tables as separability
    from otusep._report.summary import conclude

    model = read_record(facts, Model)
    counts = replicate_counts(config, model.possible_folds).values()
    result = Separability(
        read_record(design, Design),
        read_record(scores, PairScores),
        read_record(observed, SeparableSet),
        read_record(best, BestPairs),
        Variance(**config["variance"]),
        *map(join_batches, (bootstrap, permutation, cross_validation), counts),
    )
    tested = read_record(differences, Differences)
    p_adjusted = tested.p_adjusted(result.design.otus)
    write_columns(
        ranking, separability.ranking(result, p_adjusted, read_record(prepared, Prepared))
    )
    for path in tables:
        write_columns(path, getattr(separability, path.stem)(result))
    concluded = conclude(model, tested.verdict, result, read_record(prediction, Prediction))
    warn(concluded.warnings)
    write_record(conclusion, concluded)
