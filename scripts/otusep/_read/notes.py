"""What the readers have to say about the files, besides their content."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from otusep._records import Dropped


@dataclass
class Notes:
    detected: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:  # one file may serve as table and as metadata
            self.warnings.append(message)

    def drop(self, kind: str, ids: Iterable[str], reason: str) -> None:
        self.dropped.extend(Dropped(kind, name, reason) for name in ids)


def quote(text: str) -> str:
    """A user's text for a message: quoted, on one line, and cut if it is a whole sequence."""
    return repr(text if len(text) <= 60 else f"{text[:40]}…{text[-15:]}")


def examples(texts: Iterable[str], most: int = 3) -> str:
    listed = list(texts)
    shown = ", ".join(map(quote, listed[:most]))
    return f"{shown} and {len(listed) - most:,} more" if len(listed) > most else shown
