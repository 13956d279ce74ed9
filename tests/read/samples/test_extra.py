from pathlib import Path

import pandas as pd
import pytest

from otusep._base.errors import InputError
from otusep._prepare.several import read_studies
from otusep._read.samples import extra
from read.reading import SAMPLES, by_sample, described, save, text, with_column

PATIENTS = ["01", "01", "02", "03", ""]
SHEET = with_column(with_column(described(), "patient", PATIENTS), "visit", list("12111"))
CRP = ["1.5", "-2", None, "40", "0"]
LAB = [["id", "crp"], *([name, value or "NA"] for name, value in zip(SAMPLES, CRP, strict=True))]
UNSET = dict.fromkeys(("join", "sheet", "object", "assay"))


def read(folder, table, name="lab", options=None, **section):
    sources = {
        "abundance": [save(folder / "table", by_sample())],
        "metadata": [save(folder / "metadata", SHEET)],
    }
    tables = {name: UNSET | section | {"file": save(folder / "lab", table)}}
    return read_studies(sources, options or {}, None, (), {"extra": tables, "tree": None})


@pytest.mark.parametrize(
    "table",
    [
        LAB,
        [LAB[0], *LAB[:0:-1], ["S-99", "7"]],
        [row[::-1] for row in LAB],
        [list(row) for row in zip(*LAB, strict=True)],
        [["", *LAB[0]], *([str(k), *row] for k, row in enumerate(LAB[1:], 1))],
        [LAB[0], *([name.lower(), value] for name, value in LAB[1:])],
        text(LAB, ";").replace(".", ",").encode("utf-16"),
        [*LAB, LAB[1]],
        pd.DataFrame({"crp": [1.5, -2, None, 40, 0]}, SAMPLES).astype(object).map(
            lambda value: f"{value:g}"
        ),
    ],
    ids=["plain", "other order", "ids last", "on its side", "row numbers", "lower case",
         "European", "a row twice", "data frame"],
)  # fmt: skip
def test_a_table_is_joined_by_sample_id(tmp_path, table):
    study = read(tmp_path, table)
    assert study.extra == {"lab": ["crp"]}
    assert study.metadata["crp"] == CRP
    assert study.samples == SAMPLES
    assert not study.warnings


CLINIC = pd.DataFrame({"ward": list("xyz"), "patient": ["01", "02", "03"]})


@pytest.mark.parametrize(
    "frame", [CLINIC, CLINIC.set_index("patient"), CLINIC.set_index("patient", drop=False)]
)
def test_a_data_frame_is_joined_by_a_column_or_by_its_index(tmp_path, frame):
    study = read(tmp_path, frame, join="patient")
    assert study.extra == {"lab": ["ward"]}
    assert study.metadata["ward"] == ["x", "x", "y", "z", None]


def test_a_table_is_joined_by_a_column_whose_zeros_a_spreadsheet_took(tmp_path):
    study = read(
        tmp_path, [["Patient", "age"], ["3", "70"], ["1", "31"], ["9", "5"]], join="patient"
    )
    assert study.metadata["age"] == ["31", "31", None, "70", None]
    [warning] = map(str, study.warnings)
    assert "no row for 2 samples ('02', 'no value')" in warning
    assert "Its own '9' match no sample" in warning


def test_a_repeated_key_is_refused_until_a_second_column_tells_the_rows_apart(tmp_path):
    visits = [["patient", "visit", "crp"], ["01", "2", "8"], ["01", "1", "4"], ["02", "1", "6"]]
    with pytest.raises(InputError, match=r"'01' has several rows.*lines 2 and 3.*`extra.lab.join`"):
        read(tmp_path, visits, join="patient")
    study = read(tmp_path, visits, join=["patient", "visit"])
    assert study.metadata["crp"] == ["4", "8", "6", None, None]


def test_a_column_of_the_sheet_is_never_replaced(tmp_path):
    groups = [row[1] for row in SHEET[1:]]
    table = with_column(with_column(LAB, "group", groups), "bmi", list("12345"))
    study = read(tmp_path, table)
    assert study.extra == {"lab": ["crp", "lab.bmi"]}
    assert study.metadata["BMI"] == [row[2] for row in SHEET[1:]]
    assert [warning.code for warning in study.warnings] == ["extra-clash"]


def test_a_missing_code_may_be_in_the_further_table_alone(tmp_path):
    study = read(tmp_path, [*LAB[:-1], ["S-5", "-999"]], options={"missing": ["-999"]})
    assert study.metadata["crp"] == [*CRP[:-1], None]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ([["patient", "age"], ["01", "3"], ["02", "4"]], {}, "none of its sample ids.*lab.join"),
        (LAB, {"join": "patient"}, "lab: there is no column 'patient'.*`extra.lab.join`"),
        ([["ward", "n"], ["a", "3"], ["b", "4"]], {"join": "ward"}, "metadata: there is no column"),
        ([["patient", "age"], ["x", "3"], ["y", "4"]], {"join": "patient"}, "no row matches"),
        (text(LAB).replace("S-", "S."), {}, "The further table has 'S.1'.*check.names"),
        (LAB, {"name": "Group"}, "Give the table another name"),
    ],
)
def test_a_table_that_cannot_be_joined_is_refused(tmp_path, table, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table, **settings)


def test_too_many_cells_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(extra, "MOST_CELLS", 9)
    with pytest.raises(InputError, match="over the limit of 9 cells"):
        read(tmp_path, LAB)


def test_a_workbook_with_several_sheets_asks_for_the_tables_own_key(tmp_path):
    book = tmp_path / "lab.xlsx"
    with pd.ExcelWriter(book) as writer:
        for title in ("blood", "urine"):
            pd.DataFrame({title: range(5)}, pd.Index(SAMPLES, name="id")).to_excel(
                writer, sheet_name=title
            )
    with pytest.raises(InputError, match=r"`extra\.lab\.sheet`"):
        read(tmp_path, book)
    assert read(tmp_path, book, sheet="urine").metadata["urine"] == list("01234")


def test_experiments_are_joined_by_their_subjects_and_not_by_ids_that_look_alike():
    """Saliva's S-1 and S-2 are both of the subject P2, and stool's S-1 is of P1."""
    path = Path(__file__).parents[1] / "files/written/multi.rds"
    sources = {"abundance": [path], "metadata": [path]}

    def joined(main, other):
        added = {"extra": {"x": UNSET | {"file": path, "object": other}}, "tree": None}
        return read_studies(sources, {"object": main}, None, (), added)

    assert joined("saliva", "stool").metadata["OtuD"] == ["40", "40", "0"]
    with pytest.raises(InputError, match="'P2' has several rows"):
        joined("stool", "saliva")


def test_the_other_experiments_of_a_multiassay_experiment(shared):
    path = shared / "data/papers/hintikka/HintikkaXOData.rda"
    tables = {
        name: UNSET | {"file": path, "object": name} for name in ("metabolites", "biomarkers")
    }
    sources, added = {"abundance": [path], "metadata": [path]}, {"extra": tables, "tree": None}
    study = read_studies(sources, {"object": "microbiota"}, None, (), added)
    assert study.detected["abundance"]["other_experiments"] == list(tables)
    assert [len(columns) for columns in study.extra.values()] == [38, 39]
    assert sum(study.metadata[name].count(None) for name in study.extra["metabolites"]) == 27
