"""The questions that a study is asked. The API, the summary and the report loop over them.

Each is a folder with

    __init__.py   `Settings`, a frozen record of all that it depends on; light to import
    answer.py     `answer(analysis, settings)`, which gives an `Answer`
    methods.py    `describe`, which says what was done: the `methods` of the answer
    figures       `FIGURES`, by the names of their files; the only part that imports matplotlib
"""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from otusep._base.answer import Answer
from otusep._base.notice import distinct

if TYPE_CHECKING:
    from otusep._analysis.analysis import Analysis

# In the order of the closing text.
QUESTIONS = ("community", "differ", "confounders", "predict", "separate", "signature")


def settings_type(question: str) -> Any:
    return import_module(f"{__name__}.{question}").Settings


def settings_of(question: str, config: Mapping[str, Any]) -> Any:
    return settings_type(question).of(config)


def figures_of(question: str) -> dict[str, Any]:
    return dict(import_module(f"{__name__}.{question}.figures").FIGURES)


def ask(question: str, analysis: "Analysis", settings: Any, **known: Any) -> Answer:
    """`known` spares the question work: results that are there, or what is not needed."""
    answer = import_module(f"{__name__}.{question}.answer").answer(analysis, settings, **known)
    return signed(answer, analysis.model.name, settings.noun)


def signed(answer: Answer, model: str, noun: str) -> Answer:
    """Its notices name the model, and use the user's word for a feature."""
    return replace(answer, notices=[each.about(model, noun) for each in distinct(answer.notices)])
