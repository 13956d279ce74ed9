"""Files that R itself wrote. written/write.R makes them, and shows what each should hold."""

from pathlib import Path

import pytest

import otusep
from otusep._base.errors import InputError
from read.reading import COUNTS, OTUS, SAMPLES, assert_is_the_study, read, warned

WRITTEN = Path(__file__).with_name("written")


@pytest.mark.parametrize(
    ("file", "groups"),
    [
        ("gbk.rds", ["对照", "腺瘤", "肿瘤", "对照", "腺瘤"]),
        ("cp1251.rds", ["Муж", "Жен", "Муж", "Жен", "Муж"]),
    ],
)
def test_the_encoding_that_the_header_declares(tmp_path, file, groups):
    study = read(tmp_path, metadata=WRITTEN / file)
    assert study.metadata["group"] == groups
    assert not study.warnings


COLUMNS = {
    "scaled": ["-1", "-1", "0", "1", "1"],
    "tallied": ["7", "9", "11", "13", "15"],
    "pc.b": ["6", "7", "8", "9", "10"],
    "visit.day": ["21", "22", "23", "24", "25"],
    "single": ["1", "2", None, "4", "5"],
    "reads": ["3000000000", None, "9007199254740993", "0", "-5"],
    "weight": [None, "60", "70", "80", "90"],
    "score": ["1", None, "3", None, "5"],
    "answer": ["y", "n", None, "y", "n"],
    "whole": ["100000", None, "3", "4", "5"],
    "real": ["1e+05", None, "0.3", "0.333333333333333", "123456"],
    "taken": ["2021-01-05", "2021-07-05", None, "2021-07-05 23:30:00", "2021-07-06"],
    "born": ["1970-01-01", "1969-12-31", None, "1971-01-01", None],
}


def test_columns_that_are_more_than_a_plain_vector(tmp_path):
    study = read(tmp_path, metadata=WRITTEN / "columns.rds")
    assert_is_the_study(study)
    assert {name: study.metadata.get(name) for name in COLUMNS} == COLUMNS
    assert study.categorical == ["group", "visit.site"]
    assert warned(study, "left out", "'several'")
    assert warned(study, "in 'smokes' have value labels")
    assert len(study.warnings) == 2


def test_a_table_beside_a_fitted_model_and_environments(tmp_path):
    workspace = WRITTEN / "workspace.RData"
    assert_is_the_study(read(tmp_path, workspace, object="large"))
    numbered = read(tmp_path, workspace, object="numbered")
    assert_is_the_study(numbered, otus=["1", "20", "99999", "100000"])


@pytest.mark.parametrize("file", ["multi.rds", "multi.RData"])
def test_an_experiment_of_a_multi_assay_experiment(tmp_path, file):
    path = WRITTEN / file
    with pytest.raises(InputError, match=r"input\.object.*stool'.*saliva'"):
        read(tmp_path, path, path)

    stool = read(tmp_path, path, path, object="stool")
    assert_is_the_study(stool)
    assert stool.metadata["plate"] == ["11", "12", "13", "14", "15"]
    assert stool.lineages["OtuB"] == {"phylum": "POtuB"}

    saliva = read(tmp_path, path, path, object="saliva")  # its S-1 is not the stool's S-1
    assert (saliva.samples, saliva.features) == (SAMPLES[:3], OTUS)
    assert (saliva.values.toarray() == 2 * COUNTS[[1, 4, 3]]).all()
    assert saliva.metadata["primary"] == ["P2", "P2", "P4"]
    assert saliva.metadata["BMI"] == ["31.25", "31.25", "22.75"]


def test_an_object_that_holds_the_study_is_named_once():
    study = otusep.read(WRITTEN / "multi.rds", object="stool")
    assert study.abundance.loc["S-3", "OtuD"] == 2310
    assert study.metadata.loc["S-2", "group"] == "sévère"
