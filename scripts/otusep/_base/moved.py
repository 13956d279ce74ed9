"""A pickle names the module of each class in it. Those of earlier releases must still open."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The modules that a released estimator, `Result` or loaded model names, and where they are now.
MOVED = {
    "otusep._predict": "otusep._api.saved",
    "otusep._selector": "otusep._api.selector",
    "otusep._prediction": "otusep._questions.predict",
    "otusep._prediction.classifier": "otusep._api.classifier",
    "otusep._prediction.predictor": "otusep._questions.predict.predictor",
    "otusep._prediction.saved": "otusep._questions.predict.saved",
    "otusep._prepare.covariates": "otusep._model.covariates",
    "otusep._design": "otusep._model",
    "otusep._design.covariates": "otusep._model.covariates",
}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        today = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: today[name] for name in today if not name.startswith("_")})


def find_moved_modules() -> None:
    sys.meta_path.insert(0, _MovedModules())
