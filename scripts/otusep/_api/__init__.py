"""The Python API. `otusep.__all__` lists its public names."""

from typing import Any


def __getattr__(name: str) -> Any:
    """Users' pickles name `otusep._api.Result`."""
    if name != "Result":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from otusep._api.functions import Result

    return Result
