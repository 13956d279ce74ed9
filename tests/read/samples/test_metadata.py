import pandas as pd
import pytest

from otusep._base.errors import InputError
from read.files.test_formats import workbook
from read.reading import (
    GROUPS,
    SAMPLES,
    assert_is_the_study,
    described,
    noted,
    read,
    text,
    warned,
    with_column,
)


def column(folder, cells, separator="\t", **options):
    rows = [["sample", "dose (mg/kg)"], *zip(SAMPLES, cells, strict=True)]
    study = read(folder, metadata=text(rows, separator), **options)
    return study.metadata["dose (mg/kg)"], study


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "#N/A", "not collected", "missing: lab"])
@pytest.mark.parametrize("others", [["1", "2", "3", "4"], ["a", "b", "a", "b"]])
def test_missing(tmp_path, cell, others):
    cells, study = column(tmp_path, [cell, *others])
    assert cells == [None, *others]
    assert study.detected["metadata"]["missing"] == {"dose (mg/kg)": {cell: 1}}


@pytest.mark.parametrize(
    "cells",
    [
        ["None", "none", "aspirin", "unknown", "Na"],
        ["+", "-", "-", "+", "++"],
        ["0", "1", "1", "0", "007"],
        ["5", "10", "none", "2.5", "<1"],  # words among numbers are for the model to name
    ],
)
def test_real_values_are_kept(tmp_path, cells):
    assert column(tmp_path, cells)[0] == cells


def test_unknown_is_missing_among_numbers(tmp_path):
    assert column(tmp_path, ["1", "unknown", "-", "ND", "2"])[0] == ["1", None, None, None, "2"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["EU", "NA", "AS", "EU", "NA"], "'NA' counts as missing"),
        (["yes", "-", "no", "no", "yes"], "a dash ('-') counts as missing"),
        (["ill", "ill.", "well", "ill", "well"], "'ill.' and 'ill'"),
    ],
)
def test_doubtful_levels_are_reported(tmp_path, cells, words):
    assert warned(column(tmp_path, cells)[1], words)


def test_decimal_commas_and_thousands(tmp_path):
    cells, study = column(tmp_path, ["1,5", "1.234,5", "2,125", "-3", "1 000"], ";")
    assert cells == ["1.5", "1234.5", "2.125", "-3", "1000"]
    assert not study.warnings


def test_both_marks_in_one_column(tmp_path):
    cells, study = column(tmp_path, ["22,5", "23.125", "24.5", "20", "21,375"])
    assert cells[:3] == ["22.5", "23.125", "24.5"]
    assert warned(study, "'21,375' was read as 21375")


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_stored_number_beside_a_typed_comma(tmp_path, decimal):
    stored, typed = [1.125, 2.375, 4, 5, 6], ["22,5", "23.125", "21,375", "20", "21"]
    rows = with_column(with_column(described(), "dose", map(str, stored)), "typed", typed)
    frame = pd.DataFrame({"dose": stored, "typed": typed}, SAMPLES)
    for sheet in (workbook(samples=rows), frame):
        found = read(tmp_path, metadata=sheet, decimal=decimal).metadata
        assert list(map(float, found["dose"])) == stored
        assert found["typed"] == ["22.5", "23.125", "21.375", "20", "21"]


def test_a_number_in_doubt_is_reported(tmp_path):
    written = ["1,250", "900", "2,000", "15", "3"]
    cells, study = column(tmp_path, written)
    assert cells[0] == "1250"
    assert warned(study, "'1,250' was read as 1250", "input.decimal")
    cells, study = column(tmp_path, written, decimal=",")
    assert cells[0] == "1.250"
    assert not study.warnings


def test_qiime_metadata(tmp_path):
    header, *rows = with_column(described(), "cage", "11223")
    types = ["#q2:types", "", "numeric", "categorical"]
    study = read(tmp_path, metadata=[["#SampleID", *header[1:]], types, ["# a comment"], *rows])
    assert_is_the_study(study)
    assert study.categorical == ["cage"]
    assert study.detected["sample_column"] == "#SampleID"
    assert not study.warnings


@pytest.mark.parametrize("width", [2, 3])
def test_a_header_one_field_short(tmp_path, width):
    header, *rows = (row[:width] for row in described())
    assert read(tmp_path, metadata=[header[1:], *rows]).metadata["group"] == GROUPS


def test_a_title_is_not_a_short_header(tmp_path):
    rows = [["Our study"], *(row[:2] for row in described())]
    assert read(tmp_path, metadata=rows).metadata == {"sample": SAMPLES, "group": GROUPS}


def test_two_columns_of_one_name(tmp_path):
    study = read(tmp_path, metadata=with_column(described(), "group", "abcde"))
    assert "group" not in study.metadata
    assert study.metadata["group (column 2)"] == GROUPS
    assert noted(study, "2 columns are called 'group'")


def test_rows_of_the_wrong_length(tmp_path):
    rows = described()
    with pytest.raises(InputError, match="line 6: it has 4 cells"):
        read(tmp_path, metadata=[*rows[:-1], ["S-5", "sain", "27", "5"]])
    study = read(tmp_path, metadata=[*rows[:-1], ["S-5", "sain"]])
    assert study.metadata["BMI"][-1] is None
    assert warned(study, "line 6", "fewer cells")


def directed(folder, directive, cells):
    rows = [["sample-id", "x"], directive, *zip(SAMPLES, cells, strict=True)]
    return read(folder, metadata=rows)


def test_qiime_schemes_for_missing_values(tmp_path):
    cells = ["a", "not collected", "missing: control sample", "", "NA"]
    study = directed(tmp_path, ["#q2:missing", "INSDC:missing"], cells)
    assert study.metadata["x"] == ["a", None, None, None, "NA"]
    assert warned(study, "'NA' is a level")
    study = directed(tmp_path, ["#q2:missing", "blank"], cells)
    assert study.metadata["x"] == [cell or None for cell in cells]


def test_qiime_types(tmp_path):
    assert directed(tmp_path, ["#q2:types", "Categorical"], "11223").categorical == ["x"]
    assert warned(directed(tmp_path, ["#q2:types", "numeric"], GROUPS), "declared numeric")
    with pytest.raises(InputError, match="line 2: 'factor' is not a value of #q2:types"):
        directed(tmp_path, ["#q2:types", "factor"], GROUPS)


def test_a_header_that_may_be_shifted_is_reported(tmp_path):
    rows = [["group", "note"], *([s, g, ""] for s, g in zip(SAMPLES, GROUPS, strict=True))]
    assert warned(read(tmp_path, metadata=rows), "one cell more than the header")
