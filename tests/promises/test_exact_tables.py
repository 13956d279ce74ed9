"""Today's numbers, so that a change that should move none cannot do so unnoticed.

After a change that is meant to move them, write the tables anew, and read the difference:

    PYTHONPATH=scripts python tests/promises/test_exact_tables.py
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import otusep

STUDIES = Path(__file__).with_name("associations_1")
EXACT = Path(__file__).with_name("exact_tables")
DESIGNS = yaml.safe_load((STUDIES / "designs.yaml").read_text())
KEY = ["term", "contrast", "at"]
ALONE = {"confounders": {"enabled": False}, "associations": {"opinions": []}}
#: These rest on permutations in single precision, which another processor may round otherwise.
PERMUTED = ["ci_low", "ci_high", "p", "q", "p_adjusted"]


def stored(name):
    settings = {key: value for key, value in DESIGNS[name].items() if key != "prior"}
    return (STUDIES / name / "abundance.tsv", STUDIES / name / "samples.tsv"), settings


def time_course():
    """Two arms of ten at three visits, with a few missed. One taxon rises in one arm."""
    rng, (person, week) = np.random.default_rng(0), np.divmod(np.arange(60), 3)
    logs = rng.normal(0, 1.5, 16) + rng.normal(size=(20, 16))[person] + rng.normal(0, 0.5, (60, 16))
    logs[:, 0] += person % 2 * week
    counts = pd.DataFrame(rng.poisson(20 * np.exp(logs))).add_prefix("t")
    samples = pd.DataFrame({"person": person, "week": week, "arm": np.where(person % 2, "b", "a")})
    came = np.arange(60) % 14 != 5
    tables = [frame[came].rename(index="s{}".format) for frame in (counts, samples)]
    return tables, {"outcome": "arm", "subject": "person", "time": "week"}


def associations(study):
    tables, settings = study()
    table = otusep.associate(*tables, **settings, **ALONE)
    return table[[*KEY, "otu", "effect", *PERMUTED]].sort_values([*KEY, "otu"])


def community(study):
    tables, settings = study()
    table = otusep.community(*tables, **settings)
    return table[[*KEY, "measure", "estimate", "ci_low", "ci_high", "p"]]


TABLES = {name: partial(associations, partial(stored, name)) for name in DESIGNS} | {
    "time_course": partial(associations, time_course),
    "community_covariates": partial(community, partial(stored, "covariates")),
    "community_time_course": partial(community, time_course),
}


@pytest.mark.filterwarnings("ignore::otusep.StudyWarning")
@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_as_stored(name):
    table, expected = TABLES[name](), pd.read_csv(EXACT / f"{name}.tsv", sep="\t", dtype=str)
    assert list(table) == list(expected)
    for column, values in table.items():
        if values.dtype.kind == "f":
            rtol = 1e-2 if column in PERMUTED else 1e-6
            np.testing.assert_allclose(values, expected[column].astype(float), rtol, err_msg=column)
        else:
            assert values.fillna("").tolist() == expected[column].fillna("").tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", otusep.StudyWarning)
    EXACT.mkdir(exist_ok=True)
    for name, make in TABLES.items():
        make().to_csv(EXACT / f"{name}.tsv", sep="\t", index=False, float_format="%.8g")
