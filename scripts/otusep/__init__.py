"""Which taxa separate two or more groups, and how sure you can be.

The names below are the public API. They load on first use, as every workflow job imports this
package and most need neither pandas nor scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from otusep._api import Result, associate, separate
    from otusep._errors import InputError
    from otusep._frames import read
    from otusep._predict import load
    from otusep._prediction.classifier import SeparableClassifier
    from otusep._selector import SeparableSelector

__all__ = [
    "InputError",
    "Result",
    "SeparableClassifier",
    "SeparableSelector",
    "associate",
    "load",
    "read",
    "separate",
]
_HOMES = {
    "InputError": "_errors",
    "Result": "_api",
    "SeparableClassifier": "_prediction.classifier",
    "SeparableSelector": "_selector",
    "associate": "_api",
    "load": "_predict",
    "read": "_frames",
    "separate": "_api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'otusep' has no attribute {name!r}")
    return getattr(import_module(f"otusep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
