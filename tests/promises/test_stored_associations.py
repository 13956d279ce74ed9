"""The per-taxon test gives its released answers. Nothing in `associations_1` may be edited."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

import otusep

STORED = Path(__file__).with_name("associations_1")
DESIGNS = yaml.safe_load((STORED / "designs.yaml").read_text())
# These come from permuted statistics, which have single precision.
COUNTED = ["p", "q", "p_adjusted"]


def associate(name):
    folder, settings = STORED / name, dict(DESIGNS[name])
    if "prior" in settings:
        settings["prior"] = folder / settings["prior"]
    return otusep.associate(folder / "abundance.tsv", folder / "samples.tsv", **settings)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_gives_its_released_table(name):
    released = pd.read_csv(STORED / name / "associations.tsv", sep="\t").assign(taxon="")
    table = associate(name)

    assert list(table)[: released.shape[1]] == list(released)
    assert released.found.any() and not released.found.all()
    for column in released:
        pd.testing.assert_series_equal(
            table[column],
            released[column],
            check_dtype=False,
            rtol=1e-6 if column in COUNTED else 1e-8,
            atol=0 if column in COUNTED else 1e-10,
        )
