"""Wherever letter case is forgiven, an exact match wins."""

import pytest

from otusep._base.errors import InputError
from otusep._read.match import read_study
from otusep._read.prior import read_prior
from read.reading import COUNTS, GROUPS, SAMPLES, by_sample, described, read, save, with_column
from read.test_ways_in import turned

GENES = ["Cat", "CAT", "Sod", "Gpx"]
TABLE = [["sample", *GENES], *by_sample()[1:]]


@pytest.mark.parametrize("turn", [list, turned])
def test_an_excluded_feature(tmp_path, turn):
    assert read(tmp_path, turn(TABLE), exclude_features=["CAT"]).features == ["Cat", "Sod", "Gpx"]
    assert read(tmp_path, turn(TABLE), exclude_features=["sod"]).features == ["Cat", "CAT", "Gpx"]


def test_a_bad_cell_is_excused_only_in_the_excluded_feature(tmp_path):
    rows = [*TABLE[:-1], ["S-5", "-3", "0", "66", "13"]]
    with pytest.raises(InputError, match="'Cat': '-3' is negative"):
        read(tmp_path, rows, exclude_features=["CAT"])


def test_a_variable_in_the_table(tmp_path):
    path = save(tmp_path / "both", with_column(with_column(TABLE, "group", GROUPS), "cat", "12345"))
    study = read_study(path, path, None, {}, variables=["cat"])
    assert study.features == GENES
    assert study.metadata["cat"] == list("12345")


def test_a_copy_of_the_metadata(tmp_path):
    sheet = with_column(described(), "CAT", COUNTS[:, 1].astype(int))
    study = read(tmp_path, TABLE, with_column(sheet, "cat", "12345"))
    assert "CAT" not in study.features
    assert {"Sod", "Gpx"} <= set(study.features)


def test_sample_ids_with_a_tail(tmp_path):
    ids = ["AA", "Aa", "b1", "b2", "b3"]
    table = by_sample(samples=[f"{name}_R1" for name in ids])
    study = read(tmp_path, table, described(["Aa", "other", *ids[2:]]))
    assert study.samples == ids[1:]
    assert (study.values.toarray() == COUNTS[1:]).all()


def test_the_columns_of_a_prior(tmp_path):
    rows = [["OTU", "effect", "Effect"], *([name, 1, 2] for name in SAMPLES)]
    assert read_prior(save(tmp_path / "prior", rows), {})[""]["S-1"][0] == 1
    rows[0][1] = "EFFECT"
    with pytest.raises(InputError, match="could each be `effect`"):
        read_prior(save(tmp_path / "prior", rows), {})
