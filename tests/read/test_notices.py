"""The readers' warnings are records with a code."""

import pytest

import otusep
from otusep._prepare.several import read_studies
from read.reading import COUNTS, SAMPLES, by_otu, by_sample, described, read, save, with_column


@pytest.mark.parametrize(
    ("code", "given"),
    [
        ("not-in-metadata", {"metadata": described()[:-1]}),
        ("not-in-table", {"table": by_sample()[:-1]}),
        ("sample-ids", {"metadata": [*described(), ["", "sain", "20"]]}),
        (
            "file-format",
            {"metadata": "sample,g\nS-1,é\nS-2,é\nS-3,a\nS-4,a\nS-5,a".encode("cp1252")},
        ),
        ("table-values", {"table": by_sample(COUNTS + 0.5)}),
        ("left-out-of-table", {"table": [by_sample()[0], ["", *["reads"] * 4], *by_sample()[1:]]}),
        ("doubtful-features", {"exclude_features": ["OtuZ"]}),
        ("table-rank", {"table_rank": "genus"}),
        ("metadata-values", {"metadata": with_column(described(), "arm", "ab-ab")}),
        ("taxonomy", {"taxonomy": [["OTU", "Genus"], ["OtuA", "Dorea"]]}),
    ],
)
def test_each_code(tmp_path, code, given):
    study = read(tmp_path, **given)
    assert [notice.code for notice in study.warnings] == [code]
    assert study.detected["warnings"] == [str(study.warnings[0])]


def test_users_text_is_no_template(tmp_path):
    table = save(tmp_path / "{table}", by_sample(samples=[*SAMPLES[:4], "{features}"]))
    with pytest.warns(otusep.StudyWarning) as caught:
        otusep.read(table, save(tmp_path / "sheet", described()[:-1]))
    [warning] = [entry.message for entry in caught]
    assert warning.code == "not-in-metadata"
    assert str(warning).startswith(f"{table}: left out 1 sample")
    assert "'{features}'." in str(warning)


def test_one_sheet_for_several_tables(tmp_path):
    header, *rows = by_sample()
    tables = [save(tmp_path / f"t{i}", [header, *rows[i : i + 2]]) for i in (0, 2)]
    sources = {"abundance": tables, "metadata": [save(tmp_path / "sheet", described())]}
    [notice] = read_studies(sources, {}, ["study", "otu"]).warnings
    assert (notice.code, notice.values["ids"]) == ("not-in-table", "'S-5'")


def test_samples_that_either_file_lacks_get_one_warning(tmp_path):
    [notice] = read(tmp_path, metadata=described([*SAMPLES[:4], "other"])).warnings
    assert notice.code == "not-in-metadata"
    assert "'S-5'" in str(notice)
    assert "'other'" in str(notice)


@pytest.mark.parametrize(
    ("n_rows", "is_misread", "warns"), [(11, False, False), (11, True, True), (12, False, True)]
)
def test_a_few_rows_without_reads_are_only_listed(tmp_path, n_rows, is_misread, warns):
    ids = [f"S-{i}" for i in range(n_rows)]
    table = by_otu([*COUNTS, *COUNTS + 1], ids[:10])
    if is_misread:
        table = with_column(with_column(table, "Genus", "ABCD"), "X10", [4, 0, 2, 7])
        table = with_column(table, "Species", "abcd")
    study = read(tmp_path, table, [["sample", "group"], *([name, "a"] for name in ids)])
    assert [entry.id for entry in study.dropped] == ids[10:]
    assert [notice.code for notice in study.warnings] == (["not-in-table"] if warns else [])
