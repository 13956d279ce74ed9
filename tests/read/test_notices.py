"""The readers' warnings are records with a code."""

import pytest

import otusep
from otusep._design.several import read_studies
from read.reading import COUNTS, SAMPLES, by_sample, described, read, save, with_column


@pytest.mark.parametrize(
    ("code", "given"),
    [
        ("not-in-metadata", {"metadata": described()[:-1]}),
        ("not-in-table", {"table": by_sample()[:-1]}),
        ("sample-ids", {"table": by_sample(samples=[f"{name}_R1" for name in SAMPLES])}),
        (
            "file-format",
            {"metadata": "sample,g\nS-1,é\nS-2,é\nS-3,a\nS-4,a\nS-5,a".encode("cp1252")},
        ),
        ("table-values", {"table": by_sample(COUNTS + 0.5)}),
        ("left-out-of-table", {"table": with_column(by_sample(), "Total", COUNTS.sum(axis=1))}),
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
    assert str(warning).endswith("'{features}'.")


def test_one_sheet_for_several_tables(tmp_path):
    header, *rows = by_sample()
    tables = [save(tmp_path / f"t{i}", [header, *rows[i : i + 2]]) for i in (0, 2)]
    sources = {"abundance": tables, "metadata": [save(tmp_path / "sheet", described())]}
    [notice] = read_studies(sources, {}, ["study", "otu"]).warnings
    assert (notice.code, notice.values["ids"]) == ("not-in-table", "'S-5'")
