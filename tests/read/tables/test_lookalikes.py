"""Files that resemble another layout, and would be misread as it."""

import numpy as np
import pytest

from otusep._base.errors import InputError
from otusep._read.match import read_samples
from read.reading import (
    COUNTS,
    GROUPS,
    OTUS,
    SAMPLES,
    assert_is_the_study,
    by_otu,
    described,
    noted,
    read,
    save,
    with_column,
)
from read.taxa.test_ranks import CLADES, SPECIES, parse_lineage, sums, taxpasta
from read.test_ways_in import melted, turned

GENERA = ["Blautia", "Dorea", "Rothia", "Sarcina", "Gemella", "Kocuria", "Bacillus", "Vibrio"]


def table(features, *variables):
    rows = ([name, *COUNTS[:, j % 4] + j] for j, name in enumerate(features))
    return [["sample", *SAMPLES], *variables, *rows]


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize("name", ["Host", "Mouse", "pH", "Plate"])
def test_a_feature_named_like_a_variable(tmp_path, turn, name):
    features = [*GENERA[:2], name, "alanine", *GENERA[2:]]
    assert read(tmp_path, turn(table(features))).features == features


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(
    "features",
    [
        ["Cholesterol", *(f"PC {n}:1" for n in range(30, 40)), "SM 34:1"],
        [*(f"Cluster {n}" for n in range(10)), "Tuft"],
        [*(f"g__{name}" for name in GENERA), "Lachnospiraceae_unclassified", "Clostridiales"],
        [*(f"{name} {n}" for name in GENERA for n in "abc"), *(f"ASV{n}" for n in range(30))],
        ["acetate", "ATP", "lactate", "NAD", "GABA"],
    ],
    ids=lambda features: features[0],
)
def test_features_beside_a_variable_stay(tmp_path, turn, features):
    rows = turn(table(features, ["group", *GROUPS]))
    assert read(tmp_path, rows).features == read(tmp_path, rows, rows).features == features


def test_a_variable_called_other_does_not_start_the_features(tmp_path):
    features = [f"g__T{n}" for n in range(30)]
    rows = table(["Other", "HDL", *features], ["group", *GROUPS])
    assert read(tmp_path, rows, rows).features == features


def test_age_is_never_a_feature(tmp_path):
    assert read(tmp_path, table([*GENERA, "age", "CRP"])).features == GENERA


@pytest.mark.parametrize("name", ["Count", "reads", "name"])
def test_a_variable_of_a_long_table_is_not_its_values_or_features(tmp_path, name):
    rows = melted(("Sample", "cell type", "Abundance"))
    rows = with_column(rows, name, [900 + SAMPLES.index(row[0]) for row in rows[1:]])
    assert_is_the_study(read(tmp_path, rows))


def test_a_long_table_without_a_header(tmp_path):
    with pytest.raises(InputError, match="not a header"):
        read(tmp_path, melted()[1:])


def test_a_subject_is_not_its_other_sample(tmp_path):
    subjects = [f"P{i}" for i in range(5)]
    sheet = with_column(described([f"{name}_T2" for name in subjects]), "mouse", subjects)
    counts = by_otu(samples=[f"{name}_T1" for name in subjects])
    with pytest.raises(InputError, match="none of its sample ids match"):
        read(tmp_path, counts, sheet)
    assert read(tmp_path, counts, sheet, sample_column="mouse").samples == subjects


def test_illumina_s_number_is_no_sample_id(tmp_path):
    ids = [f"S{i}" for i in range(1, 6)]
    files = [f"{name}_S{i}_L001" for i, name in enumerate([*ids[:0:-1], "H2O"], start=1)]
    assert read(tmp_path, by_otu(samples=files), described(ids)).samples == ids[:0:-1]


@pytest.mark.parametrize("file", ["out/{}.kreport", "out/{}/report.txt"])
def test_kraken_s_numbers_give_way_to_the_files(tmp_path, file):
    ids = ["S1", "S10", "S2", "S3", "S4"]
    rows = [[f"#S{i}", file.format(name)] for i, name in enumerate(ids, start=1)]
    pairs = [f"S{i}_{part}" for i in range(1, 6) for part in ("all", "lvl")]
    rows.append(["#perc", "tot_all", "tot_lvl", *pairs, "lvl_type", "taxid", "name"])
    rows += [[9.5, 9, 9, *np.repeat(COUNTS[:, j], 2), "S", 9 + j, n] for j, n in enumerate(OTUS)]
    assert_is_the_study(read(tmp_path, rows, described(ids)), samples=ids)


def test_lineages_that_went_through_r_are_still_stacked(tmp_path):
    rows = [["clade", *SAMPLES], *([c.replace("|", "."), *sums(c)] for c in CLADES)]
    study = read(tmp_path, rows)
    assert_is_the_study(study, otus=[name.replace("|", ".") for name in SPECIES])
    assert study.lineages[study.features[2]]["genus"] == "Dorea"


@pytest.mark.parametrize(
    ("written", "domain"),
    [
        ("d__Bacteria; ks__; sp__Terra; p__Bacillota; ps__X", "Bacteria"),
        ("Root [100%]; Bacteria [99.5%]; Bacillota [80%]", "Bacteria"),
        ("d_Bacteria;p_Bacillota", "Bacteria"),
        ("Otu1;tax=d:Bacteria,p:Bacillota;", "Bacteria"),
        ("k__Bacillati|p__Bacillota", None),
    ],
)
def test_more_spellings_of_a_lineage(written, domain):
    assert {"domain": None} | parse_lineage(written) == {"domain": domain, "phylum": "Bacillota"}


def test_ncbi_is_not_pr2():
    written = "cellular organisms;Eukaryota;Opisthokonta;Fungi;Dikarya;Ascomycota"
    assert parse_lineage(written) == {"domain": "Eukaryota", "phylum": "Ascomycota"}


def test_a_row_without_a_rank_may_have_its_parent_s_lineage(tmp_path):
    rows = taxpasta(["taxonomy_id", "name", "rank", "lineage"], cumulative=False)
    rows.append([99, "unclassified Dorea", "no rank", "Bacteria;Firmicutes;Dorea", *[100] * 5])
    study = read(tmp_path, rows, table_rank="genus")
    assert study.features == ["Blautia", "Dorea"]
    np.testing.assert_array_equal(study.values.toarray()[:, 1], COUNTS[:, 2] + 102)


@pytest.mark.parametrize(
    "name", ["unknown_unclassified", "mOTUv4.0_unassigned", "UniRef90_unknown", "unclassified_Root"]
)
def test_more_names_for_unassigned_reads(tmp_path, name):
    study = read(tmp_path, [*by_otu(), [name, 9, 9, 9, 9, "NA"]])
    assert study.features == OTUS
    assert noted(study, "no known taxon")


def test_profiles_are_of_one_kind_whatever_their_samples_are_called(tmp_path):
    (folder := tmp_path / "profiles").mkdir()
    for sample, counts in zip(SAMPLES, COUNTS, strict=True):
        rows = zip(OTUS, ["NA", "NA", 7, 8], counts, strict=True)
        save(folder / f"{sample}.txt", [["#consensus_taxonomy", "NCBI_tax_id", sample], *rows])
    assert_is_the_study(read(tmp_path, folder))
    (folder := tmp_path / "mixed").mkdir()
    for sample, heading in zip(SAMPLES, ["# Pathway", "# Gene Family"], strict=False):
        save(folder / f"{sample}.tsv", [[heading, sample], ["X1", 5]])
    with pytest.raises(InputError, match="different kinds"):
        read(tmp_path, folder)


def test_the_same_sample_id_throughout_is_none(tmp_path):
    header, *rows = by_otu(corner="ID")
    path = save(tmp_path / "new", [header, ["#SampleID", *["Metaphlan2_Analysis"] * 5], *rows])
    assert read_samples(path, None, None, {}, known_features=OTUS).samples == SAMPLES


@pytest.mark.parametrize("corner", ["", "Unnamed: 0"])
@pytest.mark.parametrize("numbers", [[0, 1, 2, 3, 4], [0, 2, 3, 7, 9]], ids=["all", "filtered"])
def test_row_numbers_before_the_table_of_emu(tmp_path, corner, numbers):
    taxids = ["1000", "1001", "1002", "1003"]
    rows = [
        ["genus", "species", "tax_id", *SAMPLES],
        *(
            ["Dorea", f"Dorea sp{j}", taxid, *(count or "" for count in COUNTS[:, j])]
            for j, taxid in enumerate(taxids)
        ),
        ["", "", "unassigned", *[0.0] * 5],
    ]
    numbered = [[first, *row] for first, row in zip([corner, *numbers], rows, strict=True)]
    plain, study = read(tmp_path, rows), read(tmp_path, numbered)
    assert study.features == plain.features == taxids
    assert (study.values.toarray() == COUNTS).all()
    assert study.lineages["1002"] == {"genus": "Dorea", "species": "Dorea sp2"}
