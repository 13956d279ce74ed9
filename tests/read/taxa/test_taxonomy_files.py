"""Taxonomies whose levels are not joined by semicolons."""

import pytest

from otusep._base.errors import InputError
from read.reading import OTUS, read, warned

HEADINGS = ["Domain", "Phylum", "Class", "Order", "Family", "Genus", "Species"]
PREFIXED = [[otu, *(f"{p}__{p.upper()}{otu}" for p in "kpcofgs")] for otu in OTUS]


@pytest.mark.parametrize(
    "above",
    [[["#TAXONOMY", *HEADINGS]], [["# made in May"], ["#OTU ID", *HEADINGS]], []],
    ids=["#TAXONOMY", "a comment too", "no header"],
)
def test_a_prefixed_column_for_each_rank(tmp_path, above):
    study = read(tmp_path, taxonomy=[*above, *PREFIXED])
    names = [f"{letter}OtuA" for letter in "KPCOFGS"]
    assert study.lineages["OtuA"] == dict(zip(map(str.lower, HEADINGS), names, strict=True))
    assert not study.warnings


def mothur(heading, cells):
    return [["OTU", "Size", heading], *([o, 9, c] for o, c in zip(OTUS, cells, strict=True))]


@pytest.mark.parametrize("form", ["{}", "{}(100);"])
def test_a_name_alone_is_a_genus(tmp_path, form):
    names = ["Blautia", "Lachnospiraceae", "Bacteria_unclassified", "Escherichia/Shigella"]
    study = read(tmp_path, taxonomy=mothur("Taxonomy", map(form.format, names)))
    assert study.lineages == {
        "OtuA": {"genus": "Blautia"},
        "OtuB": {"family": "Lachnospiraceae"},
        "OtuC": {"genus": "Bacteria_unclassified"},
        "OtuD": {"genus": "Escherichia/Shigella"},
    }
    assert warned(study, "taken for a genus")


def test_the_heading_gives_the_rank_of_names_alone(tmp_path):
    study = read(tmp_path, taxonomy=mothur("Phylum", ["Firmicutes"] * 4))
    assert study.lineages["OtuA"] == {"phylum": "Firmicutes"}
    assert not study.warnings


def test_words_under_another_heading_are_no_taxonomy(tmp_path):
    with pytest.raises(InputError, match="no taxonomy was found"):
        read(tmp_path, taxonomy=mothur("Note", ["Checked"] * 4))


@pytest.mark.parametrize("glue", [",", ", ", " "])
def test_prefixed_levels_joined_by_commas_or_spaces(tmp_path, glue):
    lineage = glue.join(["k__Bacteria", "g__Dorea", "s__Dorea longicatena"])
    study = read(tmp_path, taxonomy=mothur("Taxonomy", [lineage] * 4))
    assert list(study.lineages["OtuA"].values()) == ["Bacteria", "Dorea", "Dorea longicatena"]


def test_a_list_of_names_is_no_genus(tmp_path):
    with pytest.raises(InputError, match="no taxonomy was found"):
        read(tmp_path, taxonomy=mothur("Taxonomy", ["Bacteria,Firmicutes,Bacilli"] * 4))


@pytest.mark.parametrize("heading", ["Taxonomy", "Genus"])
def test_the_unclassified_rest_of_a_family_keeps_its_name(tmp_path, heading):
    names = ["Blautia", "Enterobacteriaceae_unclassified", "unclassified_Bacilli", "unclassified"]
    study = read(tmp_path, taxonomy=mothur(heading, names))
    assert study.lineages == {OTUS[j]: {"genus": names[j]} for j in range(3)}
    assert not study.warnings


def test_an_unclassified_rest_among_families_is_no_genus(tmp_path):
    names = ["Lachnospiraceae", "Rikenellaceae", "Clostridiales_unclassified", "Bacillaceae"]
    study = read(tmp_path, taxonomy=mothur("Taxonomy", names))
    assert [lineage["family"] for lineage in study.lineages.values()] == names
