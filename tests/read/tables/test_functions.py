"""Tables of genes and pathways, as HUMAnN and PICRUSt2 write them."""

import numpy as np
import pytest

from advice import run, sheet_of, simulate
from otusep._base.errors import InputError
from read.reading import COUNTS, OTUS, SAMPLES, assert_is_the_study, by_otu, noted, read, save


@pytest.mark.parametrize("joined", [True, False])
def test_path_coverage_is_no_abundance(tmp_path, joined):
    rows = by_otu(COUNTS / 2310, [f"{name}_Coverage" for name in SAMPLES], "# Pathway")
    (folder := tmp_path / "humann").mkdir()
    for j, name in enumerate(SAMPLES, 1):
        save(folder / f"{name}.tsv", [[row[0], row[j]] for row in rows])
    with pytest.raises(InputError, match=r"path coverage.*pathabundance"):
        read(tmp_path, rows if joined else folder)


def test_the_coverage_of_genomes_is_one(tmp_path):
    assert_is_the_study(read(tmp_path, by_otu(samples=[f"{s}_Coverage" for s in SAMPLES])))


def test_contributions_are_summed_over_taxa(tmp_path):
    header = [
        "sample",
        "function",
        "taxon",
        "taxon_abun",
        "genome_function_count",
        "taxon_function_abun",
    ]
    rows = [
        [SAMPLES[i], OTUS[j], taxon, part / 2, 2, part]
        for (i, j), count in np.ndenumerate(COUNTS)
        for taxon, part in (("ASV1", count // 3), ("ASV2", count - count // 3))
        if part
    ]
    study = read(tmp_path, [header, *rows])
    assert_is_the_study(study)
    assert noted(study, "'taxon_function_abun' was summed")


def test_descriptions_label_the_results(tmp_path):
    sheet = sheet_of(20)
    table = simulate(sheet, features=6).T.rename_axis("function")
    table.insert(0, "description", [*(f"abc{j}; enzyme [EC:1.1.1.{j}]" for j in range(5)), "NA"])
    table.to_csv(tmp_path / "ko.tsv", sep="\t")
    labels = run(tmp_path / "ko.tsv", sheet)[0].set_index("otu").taxon
    assert labels[table.index].tolist() == [*table.description[:5], ""]
