"""Made-up numbers in the layouts of real tools. Each folder's expect.json has the right reading.

Its `cells` and `outcomes` were copied from the files by row and column, without otusep. The first
of the `cells` is a feature with another value in each sample, so any two swapped samples show.
"""

import json
import re
from pathlib import Path

import pytest

from otusep._base.errors import InputError
from otusep._read.match import read_samples, read_study
from otusep._settings.config import load_config
from read.reading import size

CASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).with_name("cases").glob("*/expect.json"))
}
READ = [name for name, case in CASES.items() if "refusal" not in case]


def arguments(name):
    config, folder = load_config(CASES[name]["config"]), Path(__file__).with_name("cases") / name
    roles = ("abundance", "metadata", "taxonomy")
    return *(folder / config[r] if config[r] else None for r in roles), config["input"]


@pytest.mark.parametrize("name", READ)
def test_the_right_reading(name):
    case, study = CASES[name], read_study(*arguments(name))
    assert size(study) == pytest.approx((case["n_samples"], case["n_features"], case["total"]))
    assert len(study.samples) == case["n_samples"]
    assert len(study.features) == case.get("n_kept", case["n_features"])
    assert len(set(study.metadata[case["config"]["outcome"]])) == 2
    for taxon, ranks in case.get("taxon", {}).items():
        [feature] = [f for f in study.features if taxon in re.split("[;|]", f)]
        assert {rank: study.lineages[feature].get(rank) for rank in ranks} == ranks


@pytest.mark.parametrize("name", READ)
def test_named_cells_and_outcomes(name):
    case, study = CASES[name], read_study(*arguments(name))
    row = {sample: i for i, sample in enumerate(study.samples)}
    for feature, expected in case["cells"].items():
        values = study.values.toarray()[:, study.features.index(feature)]
        assert {sample: values[row[sample]] for sample in expected} == expected
    outcomes = study.metadata[case["config"]["outcome"]]
    assert {sample: outcomes[row[sample]] for sample in case["outcomes"]} == case["outcomes"]
    assert len(set(next(iter(case["cells"].values())).values())) == len(study.samples)


@pytest.mark.parametrize("name", READ)
def test_the_same_values_without_metadata(name):
    abundance, metadata, _, options = arguments(name)
    study = read_study(abundance, metadata, None, options)
    alone = read_samples(abundance, None, None, options, known_features=study.features)
    assert alone.metadata == {}
    assert alone.features == study.features
    assert (alone.values != study.values).nnz == 0


@pytest.mark.parametrize("name", sorted(set(CASES) - set(READ)))
def test_a_refusal_that_names_the_cause(name):
    with pytest.raises(InputError) as error:
        read_study(*arguments(name))
    assert all(word in str(error.value).lower() for word in CASES[name]["refusal"])
