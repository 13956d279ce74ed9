"""Files from other labs, against the shapes and totals that their sources record."""

import pytest

from otusep._base.errors import InputError
from otusep._read.match import read_study

BAXTER = "glne007.final.an.unique_list.0.03."
CARBOM = "CARBOM data.xlsx"
ZELLER = "_crc_zeller_msb_mocat_specI.tsv"
# folder: table, metadata, taxonomy, (samples, features, total), a column and its levels
STUDIES = {
    "baxter": (
        f"{BAXTER}subsample.0.03.filter.shared", "metadata.tsv", f"{BAXTER}cons.taxonomy",
        (490, 335, 4713021), "dx", {"adenoma": 198, "normal": 172, "cancer": 120},
    ),
    "hiv": (
        "counts.tsv", "metadata.tsv", None, (155, 60, 1007102), "hiv", {"Pos": 128, "Neg": 27},
    ),
    "crc_genus/baxter": (
        "counts.tsv", "metadata.tsv", None,
        (490, 319, 20825221), "disease", {"polyp": 198, "control": 172, "cancer": 120},
    ),
    "crc_genus/zeller": (
        "counts.tsv", "metadata.tsv", None,
        (128, 476, 26160355), "disease", {"control": 50, "cancer": 41, "polyp": 37},
    ),
    "formats/biom2_movingpictures": (
        "feature-table.biom", "sample-metadata.tsv", "taxonomy.tsv",
        (34, 759, 157298), "BodySite", {"right palm": 9, "tongue": 9, "gut": 8, "left palm": 8},
    ),
    "formats/biomtsv_taxonomy_soil": (
        "otu_table_raw.txt", "sample_info.csv", None,
        (200, 299, 464206), "Group", {"IW": 120, "TW": 47, "CW": 33},
    ),
    "formats/dada2_writecsv_aero": (
        "seqtab_nochim.csv", "sample_data_small.csv", "tax_table.csv",
        (30, 4598, 4049781), "category", {"Atmosphere": 16, "Ground": 14},
    ),
    "formats/qiime2_export_carp": (
        "feature-table.tsv", "metadata_with_group.tsv", None,
        (12, 692, 116666), "group", {"Diet": 9, "Control": 3},
    ),
    "formats/qza_pdmice": (
        "dada2_table.qza", "sample-metadata.tsv", "taxonomy.qza",
        (48, 287, 196271), "donor_status", {"Healthy": 24, "PD": 24},
    ),
    "formats/r_writetable_zeller": (
        f"feat{ZELLER}", f"num_metadata{ZELLER}", None,
        (141, 1754, 141), "diagnosis", {"0": 61, "5": 53, "1": 27},
    ),
    "formats/xlsx_carbom": (
        CARBOM, CARBOM, CARBOM, (55, 287, 2944506), "fraction", {"Nano": 28, "Pico": 27},
    ),
}  # fmt: skip


def size(study):
    return tuple(study.detected[name] for name in ("n_samples", "n_features", "total"))


def real(shared, folder):
    paths = [name and shared / "data" / folder / name for name in STUDIES[folder][:3]]
    return read_study(*paths, {})


def ids_only(folder, ids):
    path = folder / "ids.tsv"
    path.write_text("\n".join(["sample", *ids]))
    return path


@pytest.mark.parametrize("folder", STUDIES)
def test_true_shape_total_and_classes(shared, folder):
    *_, expected, column, levels = STUDIES[folder]
    study = real(shared, folder)
    assert size(study) == pytest.approx(expected, rel=1e-9)
    assert len(study.samples) == expected[0]
    assert {level: study.metadata[column].count(level) for level in levels} == levels
    assert study.is_counts == ("writetable" not in folder)


@pytest.mark.parametrize(
    ("folder", "feature", "rank", "name"),
    [
        ("baxter", "Otu000001", "genus", "Blautia"),
        ("formats/biomtsv_taxonomy_soil", "OTU_4272", "order", "Bacillales"),
        ("formats/xlsx_carbom", "Otu001", "genus", "Ostreococcus"),
        ("formats/biom2_movingpictures", "fe30ff0f71a38a39cf1717ec2be3a2fc", "genus", "Neisseria"),
    ],
)
def test_lineages(shared, folder, feature, rank, name):
    assert real(shared, folder).lineages[feature][rank] == name


def test_taxonomy_with_other_ids_is_not_matched_by_position(shared):
    study = real(shared, "formats/dada2_writecsv_aero")
    assert study.lineages == {}
    assert any("'ASV1'" in str(warning) for warning in study.warnings)


def test_unmapped_reads_are_counted_and_then_left_out(shared):
    study = real(shared, "formats/r_writetable_zeller")
    assert [entry.id for entry in study.dropped] == ["UNMAPPED"]
    assert len(study.features) == 1753


@pytest.mark.parametrize(("rank", "count"), [(None, 16), ("genus", 13), ("phylum", 4)])
def test_metaphlan(shared, tmp_path, rank, count):
    table = shared / "data/formats/metaphlan3_hmp/merged_abundance_table.txt"
    ids = [n.removesuffix("_profile") for n in table.read_text().splitlines()[1].split("\t")[2:]]
    study = read_study(table, ids_only(tmp_path, ids), None, {"table_rank": rank})
    assert size(study) == pytest.approx((6, count, 600), abs=1e-4)
    assert study.samples == ids
    assert study.detected["values"] == "percentages"


@pytest.mark.parametrize("name", ["esophagus.fn.shared", "esophagus.fn.shared.gz"])
def test_mothur_labels(shared, tmp_path, name):
    files = shared / "data/formats/mothur_multilabel" / name, ids_only(tmp_path, "BCD"), None
    for label, count in (("unique", 593), (0, 340), (0.03, 87), ("0.05", 74), (0.1, 58)):
        assert size(read_study(*files, {"label": label})) == (3, count, 677)
    with pytest.raises(InputError, match=r"input\.label.*'unique'.*'0\.10'"):
        read_study(*files, {})


def test_a_phyloseq_object_equals_its_export(shared):
    folder = shared / "data/repeated/dietswap"
    study = read_study(folder / "dietswap.rds", folder / "dietswap.rds", None, {})
    export = read_study(folder / "counts.tsv.gz", folder / "samples.tsv", None, {})
    assert size(study) == (222, 130, 2949085)
    assert (study.samples, study.features) == (export.samples, export.features)
    assert (study.values != export.values).nnz == 0
    for column in ("subject", "timepoint", "nationality", "bmi_group"):
        assert study.metadata[column] == export.metadata[column]
    assert study.lineages["Aerococcus"]["phylum"] == "Firmicutes"


def test_a_tree_summarized_experiment(shared):
    path = shared / "data/formats/tengeler/Tengeler2020.rda"
    study = read_study(path, path, None, {})
    assert size(study) == (27, 151, 485932)
    assert study.metadata["patient_status"].count("ADHD") == 13
    assert study.lineages["Bacteroides_1"]["genus"] == "Bacteroides"


def test_bare_names_of_genera_all_keep_their_names(shared):
    folder = shared / "data/papers/tomkovich"
    files = "peg3350.subsample.genus.shared", "metadata.xlsx", "peg3350.genus.taxonomy"
    study = read_study(*(folder / name for name in files), {})
    assert study.lineages["Otu002"] == {"genus": "Enterobacteriaceae_unclassified"}
    assert len({lineage["genus"] for lineage in study.lineages.values()}) == len(study.features)
    assert [notice.code for notice in study.warnings] == ["not-in-metadata"]
