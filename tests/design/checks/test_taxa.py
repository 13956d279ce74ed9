import pandas as pd
import pytest

from advice import sheet_of, simulate

SHEET = sheet_of(40)
COUNTS = simulate(SHEET)


def taxonomy(*first):
    lineages = [f"d__Bacteria;p__P{j % 5};c__C{j};o__O{j};f__F{j}" for j in range(40)]
    return pd.DataFrame({"Taxon": [*first, *lineages[len(first) :]]}, COUNTS.columns)


@pytest.mark.parametrize("rank", ["otu", "phylum"])
def test_organelles_and_the_host_at_any_rank(mended, rank):
    known = taxonomy(
        "d__Bacteria;p__Cyanobacteria;c__Cyanobacteriia;o__Chloroplast",
        "d__Bacteria;p__Proteobacteria;c__Alpha;o__Rickettsiales;f__mitochondria",
        "d__Eukaryota;p__Chordata;c__Mammalia",
    )
    given = {"taxonomy": known, "rank": rank, "filter": {"exclude_taxa": ["F9"]}}
    assert mended("organelles-or-host", COUNTS, SHEET, **given) == {
        "filter": {"exclude_taxa": ["F9", "Chloroplast", "Mitochondria", "Chordata"]}
    }


def test_a_survey_of_animals_has_no_host(said):
    known = taxonomy(*(f"d__Eukaryota;p__{('Chordata', 'Mollusca')[j > 5]}" for j in range(40)))
    assert said(COUNTS, SHEET, taxonomy=known) == {}


def test_the_host_plant_in_a_survey_of_fungi(mended):
    tree, fungus = "k__Viridiplantae;p__Streptophyta;g__Picea", "k__Fungi;p__Ascomycota;g__G{}"
    known = taxonomy(*[tree] * 3, *map(fungus.format, range(37)))
    lines = mended("organelles-or-host", COUNTS, SHEET, taxonomy=known)
    assert lines == {"filter": {"exclude_taxa": ["Viridiplantae"]}}


def test_a_few_fungi_among_plankton_make_no_host(said):
    groups = [*["Metazoa"] * 3, *["Fungi"] * 5, *["Ciliophora"] * 32]
    known = taxonomy(*(f"d__Eukaryota;p__{group}" for group in groups))
    assert said(COUNTS, SHEET, taxonomy=known) == {}


def test_features_without_a_lineage_are_a_warning_only_if_they_hold_many_reads(said):
    assert said(COUNTS, SHEET, taxonomy=taxonomy("Unassigned"), rank="family") == {}
    known = taxonomy(*["Unassigned"] * 20)
    assert list(said(COUNTS, SHEET, taxonomy=known, rank="family")) == ["no-lineage"]


def test_spike_ins(mended):
    counts, sheet = COUNTS.rename(columns={"otu03": "Spike-in A"}), SHEET.assign(cells=range(1, 41))
    assert mended("spike-in-not-set", counts, sheet) == {"spike_in": ["Spike-in A"]}
    lines = mended("spike-in-not-set", counts, sheet, load="cells")
    assert lines == {"filter": {"exclude_taxa": ["Spike-in A"]}}
