"""One file for everything, long tables, folders of profiles, and samples without metadata."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import otusep
from otusep._base.errors import InputError
from otusep._read.match import read_samples, read_study
from otusep._read.study import describe
from read.reading import (
    BMI,
    COUNTS,
    GROUPS,
    OTUS,
    SAMPLES,
    assert_is_the_study,
    by_otu,
    by_sample,
    described,
    read,
    save,
    warned,
    with_column,
)

TAXA = ["Blautia", "Dorea", "Rothia", "Sarcina"]
SCORE = ["3", "1", "4", "1", "5"]


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def both(order, features):
    """Samples in rows. In `order`, * stands for the features."""
    columns = {"sample": SAMPLES, "group": GROUPS, "BMI": BMI, "score": SCORE}
    counts = [[name, *cells] for name, cells in zip(features, COUNTS.T, strict=True)]
    blocks = (counts if name == "*" else [[name, *columns[name]]] for name in order.split())
    return turned(column for block in blocks for column in block)


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(
    ("order", "features"),
    [
        ("sample score group BMI *", TAXA),
        ("sample * group BMI score", TAXA),
        ("group score BMI sample *", TAXA),
        ("sample group BMI score *", ["ASV1", "ASV2", "ASV3", "ASV4"]),
        ("sample score * BMI group", [f"g__{name}" for name in TAXA]),
    ],
)
def test_one_rule_for_rows_and_columns(tmp_path, turn, order, features):
    rows = turn(both(order, features))
    study = read(tmp_path, rows, rows)
    assert_is_the_study(study, otus=features)
    assert study.metadata["score"] == SCORE
    assert_is_the_study(read(tmp_path, rows), otus=features)


def test_what_the_analysis_uses_is_metadata(tmp_path):
    path = save(tmp_path / "both", both("sample group BMI score *", TAXA))
    assert_is_the_study(read_study(path, path, None, {}), otus=TAXA)
    path.write_bytes(path.read_bytes().replace(b"score", b"Score"))
    assert warned(read_study(path, path, None, {}), "from 'Score' to 'Sarcina'")
    assert_is_the_study(read_study(path, path, None, {}, variables=["SCORE"]), otus=TAXA)


def test_hundreds_of_rows_of_metadata(tmp_path):
    header, *rows = by_otu(corner="sampleID")
    above = [[f"note {k}x{'y' * (k % 7)}", *GROUPS] for k in range(210)]
    table = [header, *above, *([f"g__T{k}", *rows[k % 4][1:]] for k in range(400))]
    study = read(tmp_path, table, table)
    assert study.values.sum() == 100 * COUNTS.sum()
    assert len(study.metadata) == 211


def test_classes_without_sample_ids(tmp_path):
    rows = turned(both("group BMI *", TAXA))
    study = read(tmp_path, rows, rows)
    assert_is_the_study(study, samples=[f"sample {i}" for i in range(1, 6)], otus=TAXA)
    assert not study.lineages


def test_a_table_without_metadata_is_not_both(tmp_path):
    with pytest.raises(InputError, match="carries no metadata"):
        read(tmp_path, by_otu(), by_otu())


def melted(header=("sample", "otu", "count")):
    rows = zip(SAMPLES, COUNTS, strict=True)
    cells = [[s, o, int(n)] for s, row in rows for o, n in zip(OTUS, row, strict=True) if n]
    return [list(header), *cells]


@pytest.mark.parametrize(
    "header",
    [("sample", "otu", "count"), ("tube", "bug", "seen"), ("tube", "name", "relative_abundance")],
)
def test_a_long_table(tmp_path, header):
    assert_is_the_study(read(tmp_path, melted(header)))


def test_the_values_of_a_long_table_can_be_chosen(tmp_path):
    rows = melted()
    rows = with_column(rows, "scaled", [2 * row[2] for row in rows[1:]])
    assert_is_the_study(read(tmp_path, rows))
    assert_is_the_study(read(tmp_path, rows, value_column="Scaled"), 2 * COUNTS)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (["S-1", "OtuA", 3], "line 17: a duplicate row for 'OtuA' in 'S-1'"),
        (["S-1", "OtuB", -3], r"line 17 \('OtuB'\).*negative"),
        (["S-1", "OtuB"], r"line 17 \('S-1'\): it has 2 cells"),
    ],
)
def test_bad_long_tables(tmp_path, last, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, [*melted(), last])


def kraken(taxa):
    total = sum(taxa.values())
    rows = [[9.5, 7, 7, "U", 0, "unclassified"], [90.5, total, 0, "R", 1, "root"]]
    rows.append([90.5, total, 0, "R2", 2, "  Bacteria"])
    for name, n in taxa.items():
        taxid = 10 * (1 + TAXA.index(name))
        rows.append([1.5, n, 0, "G", taxid, f"    Genus{taxid}"])
        rows.append([1.5, n, n, "S", taxid + 1, f"      {name}"])
    return rows


PROFILERS = {
    "Kraken": kraken,
    "Bracken": lambda taxa: [
        ["name", "taxonomy_id", "taxonomy_lvl", "kraken_assigned_reads", "new_est_reads"],
        *([name, 10 + TAXA.index(name), "S", 1, n] for name, n in taxa.items()),
    ],
    "MetaPhlAn 2": lambda taxa: [["#SampleID", "Metaphlan2_Analysis"], *taxa.items()],
    "no header": lambda taxa: list(taxa.items()),
}


def profiles(folder, profiler):
    (folder := folder / "profiles").mkdir()
    for sample, counts in zip(SAMPLES, COUNTS, strict=True):
        taxa = {name: int(n) for name, n in zip(TAXA, counts, strict=True) if n}
        save(folder / f"{sample}_db.report.txt", PROFILERS[profiler](taxa))
    return folder


@pytest.mark.parametrize("profiler", PROFILERS)
def test_a_folder_of_profiles(tmp_path, profiler):
    folder = profiles(tmp_path, profiler)
    save(folder / ".DS_Store", b"\0")
    study = read(tmp_path, folder, save(folder / "samples.tsv", described()))
    assert_is_the_study(study, otus=TAXA)
    assert warned(study, "no profile", "'samples.tsv'")
    assert read_samples(folder, None, None, {}).samples == SAMPLES
    if profiler == "Kraken":
        assert list(study.lineages["Dorea"].values()) == ["Bacteria", "Genus20", "Dorea"]


def test_a_folder_with_two_kinds_of_report(tmp_path):
    folder = profiles(tmp_path, "Kraken")
    save(folder / "S-1.bracken", PROFILERS["Bracken"]({"Dorea": 3}))
    with pytest.raises(InputError, match="different kinds"):
        read(tmp_path, folder)


@pytest.mark.parametrize("limit", ["LONG_ROWS", "FILES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"otusep._read.files.source.{limit}", 4)
    for table in (profiles(tmp_path, "Bracken"), melted())[: 1 + (limit == "LONG_ROWS")]:
        with pytest.raises(InputError, match="the limit of 4"):
            read(tmp_path, table)


@pytest.mark.parametrize("layout", [by_sample, by_otu])
@pytest.mark.parametrize("n", [1, 5])
def test_known_features_show_the_orientation(tmp_path, layout, n):
    path = save(tmp_path / "new", layout(COUNTS[:n], SAMPLES[:n], corner=""))
    study = read_samples(path, None, None, {}, known_features=["OtuB", "OtuZ"])
    assert (study.samples, study.features, study.metadata) == (SAMPLES[:n], OTUS, {})
    np.testing.assert_array_equal(study.values.toarray(), COUNTS[:n])
    with pytest.raises(InputError, match=r"input\.samples_in"):
        read_samples(path, None, None, {})
    study = read_samples(path, save(tmp_path / "sheet", described()[: n + 1]), None, {})
    assert study.metadata["group"] == GROUPS[:n]


def test_one_profile_is_one_new_sample(tmp_path):
    study = read_samples(save(tmp_path / "P7.kreport", kraken({"Dorea": 3})), None, None, {})
    assert (study.samples, study.features) == (["P7"], ["Dorea"])


def test_text_is_read_without_the_slow_imports(tmp_path):
    program = (
        "import sys; from otusep._read.match import read_samples;"
        "read_samples(sys.argv[1], None, None, {});"
        "sys.exit(bool({'pandas', 'biom', 'openpyxl', 'rdata'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", program, save(tmp_path / "new", by_otu())]
    subprocess.run(command, check=True, cwd=Path(otusep.__file__).parents[1])


def test_what_was_understood(tmp_path):
    table = with_column([*by_otu(), ["UNMAPPED", *[9] * 5]], "Genus", [*TAXA, ""])
    assert describe(read(tmp_path, table)) == [
        f"Abundance: {tmp_path / 'table'} (text)",
        f"Metadata: {tmp_path / 'metadata'} (text)",
        "Read: 5 samples × 4 features, counts",
        "Sample ids: 'sample'. Variables: 'group', 'BMI'",
        "Ranks: genus (from headings)",
        f"Note: {tmp_path / 'table'}: left out 'UNMAPPED': reads of no known taxon, 1.2% of the "
        "table.",
        "Left out: 1 feature, reads of no known taxon: 'UNMAPPED'",
    ]


def test_without_metadata_a_numeric_column_that_is_no_sample_is_named(tmp_path):
    (path := tmp_path / "new.tsv").write_text("otu\tsize\tS1\tS2\na\t3\t1\t9\nb\t7\t5\t0\n")
    study = read_samples(path, None, None, {}, known_features=["a", "b"])
    assert study.samples == ["S1", "S2"] and "'size' are taken to describe" in str(
        study.warnings[0]
    )
