"""One table of several studies, with the samples' variables as rows above the taxa."""

import numpy as np
import pytest

from otusep._base.errors import InputError
from read.reading import read, warned

STUDIES = ["first"] * 4 + ["second"] * 4 + ["third"] * 4
IDS = ["S1", "S2", "S3", "S4", "S1", "S2", "T3", "T4", "U1", "U2", "U3", "U4"]
DISEASE = ["n", "ibd", "ibd", "n", "ibd", "n", "n", "ibd", "n", "n", "ibd", "ibd"]


def joined(n_variables, n_taxa, study="dataset_name", absent="nd"):
    """Each further variable was recorded by one study alone, as a word or as a number."""
    variables = [
        [f"var{k}", *([k, "yes"][k % 2] if s == STUDIES[4 * k % 12] else absent for s in STUDIES)]
        for k in range(n_variables)
    ]
    values = np.random.default_rng(0).integers(0, 500, (n_taxa, 12))
    taxa = [[f"k__Bacteria|g__G|s__G_{j}", *row] for j, row in enumerate(values)]
    rows = [[study, *STUDIES], ["sampleID", *IDS], ["disease", *DISEASE], *variables, *taxa]
    return rows, values.T


@pytest.mark.parametrize("absent", ["nd", "NA", "-"])
@pytest.mark.parametrize(("n_variables", "n_taxa"), [(0, 8), (12, 8), (210, 30), (210, 400)])
def test_ids_that_repeat_between_studies(tmp_path, n_variables, n_taxa, absent):
    rows, values = joined(n_variables, n_taxa, absent=absent)
    study = read(tmp_path, rows, rows)
    assert study.samples == [f"{s}:{name}" for s, name in zip(STUDIES, IDS, strict=True)]
    assert np.array_equal(study.values.toarray(), values)
    assert study.metadata["disease"] == DISEASE
    assert warned(study, "'S1', 'S2'", "several studies")


def test_repeated_ids_without_a_study_are_the_cause_that_is_named(tmp_path):
    rows, _ = joined(12, 8, study="origin")
    with pytest.raises(InputError, match=r"duplicate sample ids: 'S1', 'S2'.*called `study`"):
        read(tmp_path, rows, rows)


def test_an_id_twice_in_one_study(tmp_path):
    rows, _ = joined(12, 8)
    rows[1][2] = "S1"
    with pytest.raises(InputError, match="duplicate sample ids: 'S1'"):
        read(tmp_path, rows, rows)


def test_a_sample_of_words_is_not_lost_silently(tmp_path):
    rows, values = joined(0, 8)
    for row in rows[3:]:
        row[7] = "failed"
    study = read(tmp_path, rows, rows)
    assert np.array_equal(study.values.toarray(), np.delete(values, 6, axis=0))
    assert warned(study, "left out 'T3'")
