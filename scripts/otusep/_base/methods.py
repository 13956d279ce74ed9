"""A question's paragraph of the methods text, and how those of several models become one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from otusep._base.wording import plural


@dataclass(frozen=True)
class Methods:
    """What a question did for one model, in plain text. Every sentence must be true of that run."""

    sentences: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # in full

    @classmethod
    def of(cls, sentences: Iterable[str], literature: Mapping[str, str]) -> Self:
        """Pair the sentences with the works that they cite. Empty sentences are left out.

        `literature` gives each full reference by the words that cite it, such as "Wilson 1927".
        """
        said = [sentence for sentence in sentences if sentence]
        text = " ".join(said)
        return cls(said, [work for citation, work in literature.items() if citation in text])

    def __add__(self, later: "Methods") -> "Methods":
        return Methods(self.sentences + later.sentences, self.references + later.references)


def merge_models(by_model: Mapping[str, Methods]) -> Methods:
    """Say each sentence once, and name its models where it is not true of all."""
    order: list[str] = []
    for methods in by_model.values():
        place = len(order)
        for sentence in reversed(methods.sentences):  # a new one goes before its successor
            if sentence in order:
                place = order.index(sentence)
            else:
                order.insert(place, sentence)
    sentences = []
    for sentence in order:
        names = [name for name, methods in by_model.items() if sentence in methods.sentences]
        if len(names) < len(by_model):
            noun = "model" if len(names) == 1 else plural("model")
            sentence = f"{sentence.removesuffix('.')} ({noun} {in_prose(names)})."
        sentences.append(sentence)
    works = {work for methods in by_model.values() for work in methods.references}
    return Methods(sentences, sorted(works))


def in_prose(items: Iterable[object], last_word: str = "and") -> str:
    """Join items as "a, b and c", without quotes and without leaving any out."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {last_word} {last}" if others else last


def percent(share: float) -> str:
    """Write 0.95 as "95%"."""
    return f"{100 * share:g}%"
