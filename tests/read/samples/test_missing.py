"""`input.missing`: further spellings of a missing value."""

import pytest

from otusep._base.errors import InputError
from otusep._prepare.several import read_studies
from otusep._read.match import read_samples
from read.reading import GROUPS, by_sample, described, read, save, text, with_column


@pytest.mark.parametrize(
    ("codes", "cells", "expected"),
    [
        (["-999"], "-999 -999.0 -9.99e2 999 -999.5", [None, None, None, "999", "-999.5"]),
        (["-999.0"], "-999 -999,0 1,5 2 3", [None, None, "1.5", "2", "3"]),
        (["9999"], "9,999 9999 1,5 2 3", ["9.999", None, "1.5", "2", "3"]),
        (["-999"], "yes no -999.0 -999 no", ["yes", "no", None, None, "no"]),
        (["None"], "None None None 1,5 2", [None, None, None, "1.5", "2"]),
        (["None"], "None none a b a", [None, "none", "a", "b", "a"]),
        (["None", "0"], "NONE none a 0 NA", [None, None, "a", None, None]),
    ],
)
def test_the_cells_that_a_code_stands_for(tmp_path, codes, cells, expected):
    sheet = text(with_column(described(), "x", cells.split()))
    study = read(tmp_path, metadata=sheet, missing=codes)
    assert study.metadata["x"] == expected
    assert study.metadata["group"] == GROUPS


def test_ids_and_counts_are_left_alone(tmp_path):
    ids = ["10", "11", "12", "13", "14"]
    sheet = with_column(described(ids), "x", [1, 10, 10, 2, 3])
    study = read(tmp_path, by_sample(samples=ids), sheet, missing=["10"])
    assert study.samples == ids
    assert study.values[0, 0] == 10
    assert study.detected["metadata"]["missing_codes"] == {"10": {"x": 2}}


def test_a_table_that_holds_its_metadata(tmp_path):
    rows = with_column(with_column(by_sample(), "group", GROUPS), "age", [30, -999, 41, 52, 63])
    study = read(tmp_path, rows, rows, missing=["-999"])
    assert study.metadata["age"] == ["30", None, "41", "52", "63"]


def test_a_code_that_matches_nothing(tmp_path):
    sheet = with_column(described(), "age", [30, -999, 41, "refused", 100])
    with pytest.raises(InputError) as error:
        read(tmp_path, metadata=sheet, missing=["-99"])
    assert "`input.missing` lists '-99', which no cell holds" in str(error.value)
    assert "'group': 'sain', 'sévère'" in str(error.value)
    assert "'age': -999 to 100, 'refused'" in str(error.value)


def test_a_code_need_not_be_in_every_study_or_among_new_samples(tmp_path):
    table, options = save(tmp_path / "table", by_sample()), {"missing": ["-999"]}
    without = save(tmp_path / "without", described())
    coded = save(tmp_path / "coded", with_column(described(), "age", [30, -999, 41, 52, 63]))
    sources = {"abundance": [table, table], "metadata": [without, coded]}
    joined = read_studies(sources, options, ["study", "otu"])
    assert joined.metadata["age"][5:] == ["30", None, "41", "52", "63"]
    with pytest.raises(InputError, match="no cell holds"):
        read_studies(sources, {"missing": ["-99"]}, ["study", "otu"])
    assert read_samples(table, without, None, options).metadata["group"] == GROUPS
