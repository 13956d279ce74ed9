"""What every question gives back."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

from otusep._base.methods import Methods
from otusep._base.notice import Notice
from otusep._base.records import Columns, Floats, Texts

Detail = TypeVar("Detail")


@dataclass(frozen=True)
class Answer(Generic[Detail]):
    """One question's answer for one model. One that is off or skipped still names its tables."""

    statement: str  # the result in plain sentences, or why there is none
    lines: list[tuple[str, str]]  # for the closing text: a label of up to 13 letters, and a text
    tables: dict[str, Columns]  # by the names of their files
    summary: dict[str, Any] = field(default_factory=dict)  # its columns of summary.tsv
    notices: list[Notice] = field(default_factory=list)
    documents: dict[str, Any] = field(default_factory=dict)  # the content of its JSON files
    #: The question's own record, for its figures and the Python API.
    detail: Detail = field(default=cast(Any, None))
    methods: Methods = field(default_factory=Methods)  # what it did; nothing if it is off
    #: Samples and a value for every two of them, by the names of their files.
    matrices: dict[str, tuple[Texts, Floats]] = field(default_factory=dict)
