"""The per-taxon test keeps its released tables' shape and sense.

A better test may move the numbers. Nothing in `associations_1` may be edited.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import otusep

pytestmark = pytest.mark.slow
STORED = Path(__file__).with_name("associations_1")
DESIGNS = yaml.safe_load((STORED / "designs.yaml").read_text())
KEY = ["contrast", "otu"]


def associate(name):
    folder, settings = STORED / name, dict(DESIGNS[name])
    if "prior" in settings:
        settings["prior"] = folder / settings["prior"]
    return otusep.associate(folder / "abundance.tsv", folder / "samples.tsv", **settings)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_agrees_with_its_released_table(name):
    released, table = pd.read_csv(STORED / name / "associations.tsv", sep="\t"), associate(name)
    assert list(table)[: released.shape[1]] == list(released)
    assert table.contrast.tolist() == released.contrast.tolist()

    released = released.set_index(KEY)
    table = table.set_index(KEY).loc[released.index]
    for column in ("effect", "posterior_effect", "p"):
        assert table[column].isna().equals(released[column].isna())
    assert table.effect.corr(released.effect) > 0.95
    assert table.posterior_effect.corr(released.posterior_effect) > 0.95
    assert np.log(table.p).corr(np.log(released.p)) > 0.9

    estimated = released.effect.notna()
    assert (
        table.effect[estimated]
        .between(released.ci_low[estimated], released.ci_high[estimated])
        .all()
    )
    assert (table.effect * released.effect)[released.found & estimated].gt(0).all()
    sure = released.q <= 0.01
    assert sure.any() and table.found[sure].all()
    assert not table.found[released.p > 0.1].any()
