"""A config in the making. It takes up only those keys with which the study can be analysed."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from otusep._base.errors import InputError
from otusep._design.analysis import Analysis
from otusep._design.cohort import Prepared
from otusep._design.prepare import prepare_study
from otusep._design.settings import StudySettings
from otusep._design.times import in_order
from otusep._read.match import read_study
from otusep._read.study import Study
from otusep._settings.config import load_config, variables

MODEL = "unadjusted"


class Files(NamedTuple):
    abundance: Path
    metadata: Path
    taxonomy: Path | None

    def configure(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        named = {"abundance": self.abundance, "metadata": self.metadata}
        return load_config({**named, **keys}, "otusep init")

    def read(self, keys: Mapping[str, Any]) -> Study:
        config = self.configure(keys)
        return read_study(*self, config["input"], variables(config))


class Proposal(NamedTuple):
    keys: dict[str, Any]
    reason: str


class Plan:
    def __init__(self, files: Files, study: Study, keys: dict[str, Any]) -> None:
        """Raises InputError if the study cannot be analysed with these keys."""
        self.files, self.study, self.keys = files, study, keys
        self.analysis = self._analyse(keys)
        self.adopted: list[Proposal] = []
        self.offered: list[Proposal] = []  # for the user to decide

    @property
    def config(self) -> dict[str, Any]:
        return self.files.configure(self.keys)

    @property
    def settings(self) -> StudySettings:
        return StudySettings.of(self.config)

    @property
    def prepared(self) -> Prepared:
        return self.analysis.prepared

    def unused(self) -> dict[str, list[str]]:
        """The columns that vary, and that no key names, with their values in order."""
        values = {
            name: in_order(filter(None, cells))
            for name, cells in self.prepared.metadata.items()
            if name not in self.prepared.columns
        }
        return {name: own for name, own in values.items() if len(own) > 1}

    def adopt(self, keys: dict[str, Any], reason: str) -> bool:
        """False, and no change, if a run would refuse them."""
        wider = merged(self.keys, keys)
        try:
            self.analysis = self._analyse(wider)
        except InputError:
            return False
        self.keys = wider
        self.adopted.append(Proposal(keys, reason))
        return True

    def offer(self, keys: dict[str, Any], reason: str) -> bool:
        """Likewise, as a comment."""
        try:
            self._analyse(merged(self.keys, keys))
        except InputError:
            return False
        self.offered.append(Proposal(keys, reason))
        return True

    def reasons(self) -> dict[str, list[str]]:
        """By the first key of each proposal that was adopted."""
        reasons = defaultdict(list)
        for keys, reason in self.adopted:
            reasons[next(iter(keys))].append(reason)
        return reasons

    def _analyse(self, keys: Mapping[str, Any]) -> Analysis:
        config = self.files.configure(keys)
        prepared = prepare_study(self.study, StudySettings.of(config))
        return Analysis.of(prepared, MODEL, [], config["input"]["categorical"])


def merged(keys: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """A section gains entries; any other key is replaced."""
    sections = [key for key in ("input", "keep", "filter") if key in keys and key in more]
    return {**keys, **more, **{key: keys[key] | more[key] for key in sections}}
