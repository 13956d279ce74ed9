"""Read the answers that the workflow's jobs stored."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from otusep._base.answer import Answer
from otusep._base.storage import read_record
from otusep._model.model import Model
from otusep._questions import QUESTIONS
from otusep._report.summary import Conclusion


def read_conclusions(files: Iterable[Path], only: Sequence[str] = ()) -> list[Conclusion]:
    """For each model whose model.json is among the files. Its answers lie beside that.

    With `only`, the other questions' answers are not read.
    """
    return [
        Conclusion(
            read_record(facts, Model),
            {
                name: read_record(facts.with_name(f"{name}.answer.npz"), Answer)
                for name in only or QUESTIONS
            },
        )
        for facts in files
        if facts.name == "model.json"
    ]
