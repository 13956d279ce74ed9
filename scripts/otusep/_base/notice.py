"""A warning as a record, so that no code has to read our own prose back."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from otusep._base.names import plural


@dataclass(frozen=True)
class Notice:
    """Something that the user should know about their study. docs/warnings.md lists the codes.

    The `template` is ours, and users' text goes only into the `values`. In it, `{feature}` and
    `{features}` stand for the user's word for an OTU.
    """

    code: str  # stable: users filter by it
    template: str
    values: dict[str, Any] = field(default_factory=dict, hash=False)  # text and numbers
    serious: bool = False  # it can overturn a conclusion
    model: str = ""  # empty if it concerns every model

    @classmethod
    def of(cls, code: str, template: str, /, *, serious: bool = False, **values: Any) -> Self:
        return cls(code, template, values, serious)

    def in_model(self, model: str) -> Self:
        return replace(self, model=model)

    def text(self, noun: str = "OTU") -> str:
        said = self.template.format(feature=noun, features=plural(noun), **self.values)
        return f"Model {self.model}: {said}" if self.model else said

    def __str__(self) -> str:
        return self.text()
