"""Below the faces, a part of the package gets a frozen record of its settings, not the config.

A record's fields name their config keys. The workflow reruns a step when its record changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import reduce
from operator import getitem
from typing import Any, Self


def key(path: str) -> Any:
    """Declare a field whose config key is not its own name, such as `variance.confidence`."""
    return field(metadata={"key": path})


@dataclass(frozen=True)
class Record:
    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        paths = {each.name: each.metadata.get("key", each.name) for each in fields(cls)}
        return cls(**{name: reduce(getitem, paths[name].split("."), config) for name in paths})
