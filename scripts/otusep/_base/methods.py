"""A question's paragraph of the methods text, and how those of several models become one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from otusep._base.wording import plural

# The works that several questions cite.
_COMMON_LITERATURE = {
    "Bell and McCaffrey 2002": "Bell RM, McCaffrey DF (2002). Bias reduction in standard errors "
    "for linear regression with multi-stage samples. Survey Methodology 28:169–181.",
    "DeLong et al. 1988": "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas "
    "under two or more correlated receiver operating characteristic curves: a nonparametric "
    "approach. Biometrics 44:837–845.",
    "Wilson 1927": "Wilson EB (1927). Probable inference, the law of succession, and statistical "
    "inference. Journal of the American Statistical Association 22:209–212.",
}


@dataclass(frozen=True)
class Methods:
    """What a question did for one model, in plain text. Every sentence must be true of that run."""

    sentences: list[str] = field(default_factory=list)
    references: dict[str, str] = field(default_factory=dict)  # in full, by their citations

    @classmethod
    def of(cls, sentences: Iterable[str], literature: Mapping[str, str]) -> Self:
        """Pair the sentences with the works that they cite. Empty sentences are left out.

        `literature` gives each full reference by the words that cite it, such as "Wilson 1927".
        """
        said = [sentence for sentence in sentences if sentence]
        text = " ".join(said)
        works = {**_COMMON_LITERATURE, **literature}
        return cls(said, {citation: works[citation] for citation in works if citation in text})

    def __add__(self, later: "Methods") -> "Methods":
        return Methods(self.sentences + later.sentences, self.references | later.references)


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
    return Methods(sentences, sum(by_model.values(), Methods()).references)


def in_prose(items: Iterable[object], last_word: str = "and") -> str:
    """Join items as "a, b and c", without quotes and without leaving any out."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {last_word} {last}" if others else last


def percent(share: float) -> str:
    """Write 0.95 as "95%"."""
    return f"{100 * share:g}%"
