"""Tables that stack ranks, and taxonomies."""

import numpy as np
import pytest

from otusep._base.errors import InputError
from otusep._read.study import RANKS
from otusep._read.taxa.lineage import parse_lineages, take_named_ranks
from read.reading import (
    COUNTS,
    LINEAGES,
    OTUS,
    SAMPLES,
    assert_is_the_study,
    by_otu,
    described,
    noted,
    read,
    size,
    text,
    warned,
    with_column,
)

# Each clade, and the columns of COUNTS that it sums.
CLADES = {
    "k__Bacteria": [0, 1, 2, 3],
    "k__Bacteria|p__Firmicutes": [0, 1, 2],
    "k__Bacteria|p__Firmicutes|g__Blautia": [0, 1],
    "k__Bacteria|p__Firmicutes|g__Blautia|s__Blautia_a": [0],
    "k__Bacteria|p__Firmicutes|g__Blautia|s__Blautia_a|t__SGB1": [0],
    "k__Bacteria|p__Firmicutes|g__Blautia|s__Blautia_b": [1],
    "k__Bacteria|p__Firmicutes|g__Dorea": [2],
    "k__Bacteria|p__Firmicutes|g__Dorea|s__Dorea_c": [2],
    "k__Bacteria|p__Bacteroidota": [3],
    "k__Bacteria|p__Bacteroidota|s__Orphan_d": [3],
}
SPECIES = [name for name in CLADES if "|s__" in name and "|t__" not in name]
NAMES = [name.rpartition("__")[2] for name in SPECIES]


def parse_lineage(written):
    return take_named_ranks(parse_lineages([written])[0][0])


def sums(clade):
    return COUNTS[:, CLADES[clade]].sum(axis=1).astype(int).tolist()


def metaphlan():
    return [
        ["#mpa_vJan21"],
        ["clade_name", "NCBI_tax_id", *(f"{name}_profile" for name in SAMPLES)],
        ["UNCLASSIFIED", "-1", *[9] * 5],
        *([clade, "|".join("2" * len(clade.split("|"))), *sums(clade)] for clade in CLADES),
    ]


def test_metaphlan(tmp_path):
    study = read(tmp_path, metaphlan())
    assert_is_the_study(study, otus=SPECIES)
    assert study.lineages[SPECIES[2]]["genus"] == "Dorea"
    assert warned(study, "only the species rows")
    assert noted(study, "'UNCLASSIFIED'")
    assert len(study.dropped) == len(CLADES) + 1 - len(SPECIES)


def test_another_rank(tmp_path):
    study = read(tmp_path, metaphlan(), table_rank="genus")
    np.testing.assert_array_equal(study.values.toarray().T, [sums(c) for c in study.features])
    assert size(study) == (5, 2, COUNTS[:, :3].sum())
    with pytest.raises(InputError, match="domain, phylum, genus, species, strain"):
        read(tmp_path, metaphlan(), table_rank="family")
    assert warned(read(tmp_path, table_rank="genus"), "no effect")


def test_metadata_may_keep_the_suffix(tmp_path):
    ids = [f"{name}_profile" for name in SAMPLES]
    assert_is_the_study(read(tmp_path, metaphlan(), described(ids)), samples=ids, otus=SPECIES)


@pytest.mark.parametrize(
    "respell",
    [
        str,
        lambda c: c.replace("|", ";"),
        lambda c: c.replace("k__", "d__"),
        lambda c: c.split("|")[-1],
    ],
)
@pytest.mark.parametrize("turned", [False, True])
def test_stacked_lineages(tmp_path, respell, turned):
    rows = [["#Classification", *SAMPLES], *([respell(c), *sums(c)] for c in CLADES)]
    study = read(tmp_path, list(zip(*rows, strict=True)) if turned else rows)
    assert_is_the_study(study, otus=[respell(name) for name in SPECIES])


def test_metaphlan_2(tmp_path):
    rows = [["ID", *SAMPLES], ["#SampleID", *["Metaphlan2_Analysis"] * 5]]
    assert_is_the_study(read(tmp_path, rows + [[c, *sums(c)] for c in CLADES]), otus=SPECIES)


def test_a_collapsed_table_is_not_stacked(tmp_path):
    ids = ["k__B;p__F", "k__B;p__F;c__X", "k__B;p__F;c__Y", "k__B;p__G;__"]
    study = read(
        tmp_path, [["otu", *SAMPLES], *([n, *r] for n, r in zip(ids, COUNTS.T, strict=True))]
    )
    assert_is_the_study(study, otus=ids)
    assert study.lineages[ids[3]] == {"domain": "B", "phylum": "G"}


def test_bracken(tmp_path):
    header = ["name", "taxonomy_id", "taxonomy_lvl"]
    header += [f"{name}.bracken_{part}" for name in SAMPLES for part in ("num", "frac")]
    rows = [
        [name, 800 + j, "S", *(cell for count in COUNTS[:, j] for cell in (int(count), 0.25))]
        for j, name in enumerate(NAMES)
    ]
    study = read(tmp_path, [header, *rows])
    assert_is_the_study(study, otus=NAMES)
    assert study.is_counts
    assert study.lineages["Dorea_c"] == {"species": "Dorea_c"}
    assert noted(study, "'S-1.bracken' to 'S-1'")
    assert not study.warnings


@pytest.mark.parametrize("headings", [SAMPLES, list("12345"), [f"S{i}" for i in range(1, 6)]])
def test_combined_kraken_reports(tmp_path, headings):
    rows = [["#Number of Samples: 5"], ["#Total Number of Reads: 4000"]]
    rows += [[f"#S{i}", f"reports/{name}.kreport2"] for i, name in enumerate(SAMPLES, start=1)]
    pairs = [f"{name}_{part}" for name in headings for part in ("all", "lvl")]
    rows.append(["#perc", "tot_all", "tot_lvl", *pairs, "lvl_type", "taxid", "name"])
    rows.append([1.5, 45, 45, *[9] * 10, "U", 0, "unclassified"])
    for taxid, clade in enumerate(CLADES, start=2):
        letter, name = clade.split("|")[-1].split("__")
        code = {"k": "D", "t": "S1"}.get(letter, letter.upper())
        cells = [cell for count in sums(clade) for cell in (count, 0)]
        rows.append([9.5, sum(cells), 0, *cells, code, taxid, "  " * clade.count("|") + name])
    study = read(tmp_path, rows)
    assert_is_the_study(study, otus=NAMES)
    for name, clade in zip(NAMES, SPECIES, strict=True):
        assert study.lineages[name] == parse_lineage(clade)


def test_mothur_taxonomy_summary(tmp_path):
    rows = [["taxlevel", "rankID", "taxon", "daughterlevels", "total", *SAMPLES]]
    rows.append([0, "0", "Root", 1, 0, *sums("k__Bacteria")])
    rows.append([1, "0.1", "Bacteria", 4, 0, *sums("k__Bacteria")])
    rows += [[2, f"0.1.{j}", n, 0, 0, *COUNTS[:, j]] for j, n in enumerate(["A", "B", "x", "x"])]
    assert_is_the_study(read(tmp_path, rows), otus=["A", "B", "x (0.1.2)", "x (0.1.3)"])


def test_humann_strata_are_not_added_to_their_totals(tmp_path):
    rows = by_otu(samples=[f"{name}_Abundance" for name in SAMPLES], corner="# Pathway")
    rows += [[f"OtuA|{part}", *[1] * 5] for part in ("g__Dorea.s__Dorea_c", "unclassified")]
    assert_is_the_study(read(tmp_path, rows))


@pytest.mark.parametrize(
    "table",
    [
        "name\ttaxonomy_id\tnew_est_reads\nDorea\t5\t10\n",
        "1.0\t5\t5\tU\t0\tunclassified\n99.0\t495\t0\tR\t1\troot\n",
    ],
)
def test_a_report_on_one_sample(tmp_path, table):
    with pytest.raises(InputError, match="one sample"):
        read(tmp_path, table)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Bacteria(100);Firmicutes(97);Firmicutes_unclassified(97);", ["Bacteria", "Firmicutes"]),
        ('Root;Bacteria;"Bacteroidetes"(99);unclassified', ["Bacteria", "Bacteroidetes"]),
        ("D_0__Bacteria;D_1__Firmicutes;D_2__uncultured bacterium", ["Bacteria", "Firmicutes"]),
        ("d__Bacteria; p__Firmicutes_A; c__; __", ["Bacteria", "Firmicutes_A"]),
        ("d:Bacteria(1.00),p:Firmicutes(0.9)", ["Bacteria", "Firmicutes"]),
        ("Unassigned", []),
    ],
)
def test_spellings_of_a_lineage(written, expected):
    assert parse_lineage(written) == dict(zip(("domain", "phylum"), expected, strict=False))


def test_an_epithet_gets_its_genus():
    assert parse_lineage("g__Dorea; s__longicatena")["species"] == "Dorea longicatena"


PHYLA = [f"P{j}" for j in range(4)]
TAXONOMIES = {
    "mothur": [
        ["OTU", "Size", "Taxonomy"],
        *([o, 9, f"Bacteria(100);{p}(99);"] for o, p in zip(OTUS, PHYLA, strict=True)),
    ],
    "QIIME 2": [
        ["Feature ID", "Taxon"],
        ["#q2:types", "categorical"],
        *zip(OTUS, LINEAGES, strict=True),
    ],
    "QIIME 1": [[o, lineage, 0.9] for o, lineage in zip(OTUS, LINEAGES, strict=True)],
    "columns": [
        ["Kingdom", "Phylum", "Genus"],
        *([o, "Bacteria", p, "NA"] for o, p in zip(OTUS, PHYLA, strict=True)),
    ],
    "ids last": [["Phylum", "ASV"], *zip(PHYLA[::-1], OTUS[::-1], strict=True)],
}


@pytest.mark.parametrize(
    ("name", "separator"),
    [*((name, "\t") for name in TAXONOMIES), ("mothur", ","), ("QIIME 2", ","), ("columns", ",")],
)
def test_taxonomy_files(tmp_path, name, separator):
    study = read(tmp_path, taxonomy=text(TAXONOMIES[name], separator))
    assert [study.lineages[otu]["phylum"] for otu in OTUS] == PHYLA
    assert "genus" not in study.lineages["OtuA"]
    assert not study.warnings


def test_rank_columns_in_the_table(tmp_path):
    table = with_column(with_column(by_otu(), "Kingdom", ["Bacteria"] * 4), "Phylum", PHYLA)
    study = read(tmp_path, with_column(table, "Species", ["NA"] * 4))
    assert_is_the_study(study)
    assert study.lineages["OtuB"] == {"domain": "Bacteria", "phylum": "P1"}
    without_ids = read(tmp_path, [row[1:] for row in table])
    assert_is_the_study(without_ids, otus=[f"Bacteria;{name}" for name in PHYLA])


def test_a_taxonomy_with_other_ids(tmp_path):
    study = read(tmp_path, taxonomy=text(TAXONOMIES["mothur"]).replace("Otu", "Otu_"))
    assert study.lineages == {}
    assert warned(study, "4 of the table's 4", "'OtuA'", "'Otu_A'", "punctuation")


def test_more_levels_than_ranks(tmp_path):
    rows = [["id", "taxonomy"], *([otu, ";".join("ABCDEFGHI")] for otu in OTUS)]
    assert warned(read(tmp_path, taxonomy=rows), "by position")


def test_bad_taxonomies(tmp_path):
    with pytest.raises(InputError, match="no taxonomy was found"):
        read(tmp_path, taxonomy=described())
    with pytest.raises(InputError, match="'OtuA' has two different lineages"):
        read(tmp_path, taxonomy=[*TAXONOMIES["QIIME 2"], ["OtuA", LINEAGES[1]]])


def test_species_with_their_strains_are_stacked(tmp_path):
    rows = [["clade_name", *SAMPLES], *([c, *sums(c)] for c in CLADES if "s__" in c)]
    assert_is_the_study(read(tmp_path, rows), otus=SPECIES)


ROTHIA = "Bacteria;Actinomycetota;Actinomycetes;Micrococcales;Micrococcaceae;Rothia;Rothia aeria"


@pytest.mark.parametrize(
    ("written", "ranks"),
    [
        (ROTHIA + ";F0184", RANKS),
        (ROTHIA.replace(";", ";Bacillati;", 1), RANKS),
        (ROTHIA.replace(";", ";Bacteria_none;", 1).rpartition(";")[0], RANKS[:6]),
        ("Bacteria;Bacteria_none;Actinomycetota", RANKS[:2]),
        (ROTHIA.partition(";")[2], RANKS[1:]),
        ("root;cellular organisms;" + ROTHIA.replace(";", ";Bacillati;Terra group;", 1), RANKS),
        (ROTHIA.replace(";Mi", ";Actinobacteridae;Mi", 1).replace("les;", "les;Xineae;"), RANKS),
        (ROTHIA.replace("Rothia;", "Rothia/Kocuria group;Rothia;Rothia aeria complex;"), RANKS),
        ("sk__Bacteria;k__Bacillati;p__Actinomycetota", RANKS[:2]),
    ],
)
def test_ranks_come_from_evidence(written, ranks):
    names = dict(zip(RANKS, ROTHIA.split(";"), strict=True))
    assert parse_lineage(written) == {rank: names[rank] for rank in ranks}


def test_pr2_with_eight_levels():
    written = "Eukaryota;Alveolata;Ciliophora;Spirotrichea;Tintinnida;Tintinnidae;Amphorides;A_sp."
    assert list(parse_lineage(written).values())[1:] == written.split(";")[2:]


@pytest.mark.parametrize(
    "name",
    [
        "unclassified",
        "k__Unassigned;p__;c__",
        "Unassigned;__;__",
        "root",
        "mapped_unclassified",
        "cannot be assigned to a (non-viral) genus",
        ";;",
    ],
)
def test_reads_of_no_known_taxon(tmp_path, name):
    table = [*by_otu(), [name, *[9] * 5], ["Bacteria;Unknown", *[4] * 5]]
    study = read(tmp_path, table)
    assert study.features == [*OTUS, "Bacteria;Unknown"]
    assert noted(study, "no known taxon")


def taxpasta(columns, cumulative):
    """Each clade has one read of its own, besides those of COUNTS."""
    rows = [{"taxonomy_id": 0, "name": "", "rank": "", "lineage": "", "counts": [7] * 5}]
    for taxid, clade in enumerate(CLADES, start=2):
        names = [level[3:] for level in clade.split("|")]
        below = [c for c in CLADES if c == clade or (cumulative and c.startswith(clade + "|"))]
        counts = len(below) + sum(np.array(sums(c)) for c in below if c in SPECIES) + np.zeros(5)
        rank = {"k": "superkingdom", "t": "strain"}.get(letter := clade.split("|")[-1][0])
        rank = rank or next(rank for rank in RANKS if rank[0] == letter)
        cells = (taxid, names[-1], rank, ";".join(names), counts)
        rows.append(dict(zip(rows[0], cells, strict=True)))
    return [[*columns, *SAMPLES], *([*map(row.get, columns), *row["counts"]] for row in rows)]


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_sums_tell_direct_from_cumulative(tmp_path, cumulative):
    table = taxpasta(["taxonomy_id", "name", "rank", "lineage"], cumulative)
    study = read(tmp_path, table)
    assert_is_the_study(study, COUNTS + np.array([2, 1, 1, 1]), otus=NAMES)
    assert study.lineages["Orphan_d"] == parse_lineage(SPECIES[3])
    phyla = read(tmp_path, table, table_rank="PHYLUM")
    assert phyla.features == ["Firmicutes", "Bacteroidota"]
    assert size(phyla)[2] == COUNTS.sum() + 5 * (len(CLADES) - 1)


def test_direct_counts_without_lineages_are_not_summed(tmp_path):
    table = taxpasta(["taxonomy_id", "name", "rank"], cumulative=False)
    study = read(tmp_path, table)
    assert study.values.sum() == COUNTS.sum() + 5 * len(CLADES)
    assert warned(study, "--add-lineage")
    with pytest.raises(InputError, match="no lineages to sum them by"):
        read(tmp_path, table, table_rank="genus")


def test_sintax_with_and_without_a_cutoff(tmp_path):
    guess = "d:Bacteria(1.00),p:Bacillota(0.20)"
    rows = [["OtuA", "", "", ""], ["OtuB", guess, "+", ""], ["OtuC", guess, "+", "d:Bacteria"]]
    assert read(tmp_path, taxonomy=rows).lineages == {"OtuC": {"domain": "Bacteria"}}
    assert warned(read(tmp_path, taxonomy=[row[:3] for row in rows]), "sintax_cutoff")


def test_strata_of_names_that_look_like_lineages(tmp_path):
    names = ["K1: a; b; c", "K2: x|y", "K3", "K4"]
    rows = [["# Gene Family", *SAMPLES], *([n, *c] for n, c in zip(names, COUNTS.T, strict=True))]
    rows += [[f"{name}|unclassified", *[1] * 5] for name in names]
    assert_is_the_study(read(tmp_path, rows), otus=names)


def test_a_column_of_ranks_is_not_taken_for_the_ids(tmp_path):
    table = taxpasta(["taxonomy_id", "rank", "lineage"], cumulative=False)
    assert read(tmp_path, table, table_rank="phylum").features == [
        "Bacteria;Firmicutes",
        "Bacteria;Bacteroidota",
    ]
