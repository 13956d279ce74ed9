from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from scipy import sparse

from otusep._analysis.analysis import Analysis
from otusep._analysis.study import prepare_study
from otusep._model.cohort import Cohort
from otusep._model.spec import ModelSpec
from otusep._read.study import Study
from otusep._settings.config import load_config
from otusep._settings.study import StudySettings

CONFIG = Path(__file__).parents[2] / "config"


@pytest.fixture(scope="session")
def shipped():
    """The files in config/, by stem."""
    return {path.stem: yaml.safe_load(path.read_bytes()) for path in CONFIG.glob("*.yaml")}


@pytest.fixture(scope="session")
def configure():
    """Resolve YAML text on top of the three required keys."""

    def configure(text="", **keys):
        user = {"abundance": "t.tsv", "metadata": "m.tsv", "outcome": "dx"}
        user |= (yaml.safe_load(text) or {}) | keys
        return load_config(user, "study.yaml")

    return configure


@pytest.fixture(scope="session")
def make_study():
    """A study of 24 samples in the classes a and b; `columns` adds metadata or replaces `dx`."""

    def make_study(values=None, *, columns=None, seed=0, **fields):
        if values is None:
            rng = np.random.default_rng(seed)
            values = rng.poisson(30, (24, 6)) * (rng.random((24, 6)) < 0.8)
        n, m = np.shape(values)
        metadata = {"dx": ["ab"[i % 2] for i in range(n)], **(columns or {})}
        defaults = {
            "samples": [f"s{i:02}" for i in range(n)],
            "features": [f"taxon_{chr(97 + j)}" if m < 27 else f"t{j}" for j in range(m)],
            "is_counts": True,
            "abundance_name": "t.tsv",
            "metadata_name": "m.tsv",
        }
        return Study(
            values=sparse.csr_array(values, dtype=float),
            metadata={k: [c if c is None else str(c) for c in v] for k, v in metadata.items()},
            **(defaults | fields),
        )

    return make_study


@pytest.fixture(scope="session")
def analyse_with(configure):
    """Prepare a study and build one model, under the default config with some keys changed."""

    def analyse_with(study, text="", /, covariates=(), categorical=(), **keys):
        settings = StudySettings.of(configure(text, **keys))
        spec = ModelSpec.of(settings, "M", covariates, categorical)
        return Analysis.of(prepare_study(study, settings), spec)

    return analyse_with


@pytest.fixture(scope="session")
def prepare_with(configure):
    """Likewise without a model: the prepared table's fields, beside its samples' roles."""

    def prepare_with(study, text="", /, **keys):
        settings = StudySettings.of(configure(text, **keys))
        prepared = prepare_study(study, settings)
        cohort = Cohort.of(prepared, ModelSpec.of(settings))
        return SimpleNamespace(subjects=cohort.subjects, **vars(cohort) | vars(prepared))

    return prepare_with
