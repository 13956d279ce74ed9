"""Which taxa separate two or more groups, and how sure you can be.

The names below are the public API. They load on first use, as every workflow job imports this
package and most need neither pandas nor scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from otusep._base.moved import find_moved_modules

if TYPE_CHECKING:
    from otusep._api.associations import associate, opinions
    from otusep._api.classifier import SeparableClassifier
    from otusep._api.frames import read
    from otusep._api.functions import Result, community, confounders, separate
    from otusep._api.saved import load
    from otusep._api.selector import SeparableSelector
    from otusep._api.variables import variables
    from otusep._base.errors import InputError
    from otusep._base.notice import StudyWarning

__all__ = [
    "InputError",
    "Result",
    "SeparableClassifier",
    "SeparableSelector",
    "StudyWarning",
    "associate",
    "community",
    "confounders",
    "load",
    "opinions",
    "read",
    "separate",
    "variables",
]
_HOMES = {
    "InputError": "_base.errors",
    "Result": "_api.functions",
    "SeparableClassifier": "_api.classifier",
    "SeparableSelector": "_api.selector",
    "StudyWarning": "_base.notice",
    "associate": "_api.associations",
    "community": "_api.functions",
    "confounders": "_api.functions",
    "load": "_api.saved",
    "opinions": "_api.associations",
    "read": "_api.frames",
    "separate": "_api.functions",
    "variables": "_api.variables",
}


find_moved_modules()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'otusep' has no attribute {name!r}")
    return getattr(import_module(f"otusep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
