from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from otusep._base.errors import InputError
from otusep._base.records import Dropped
from otusep._prepare import filtering

THREE = {"dx": ["normal", "adenoma", "cancer"] * 8}
LINEAGES = {
    "taxon_a": {"phylum": "P", "family": "F1", "genus": "G", "species": "G coli"},
    "taxon_b": {"phylum": "P", "family": "F1", "genus": "G"},
    "taxon_c": {"phylum": "P", "family": "F2", "genus": "G"},
    "taxon_d": {"phylum": "P", "family": "F1"},
    "taxon_e": {"phylum": "P", "family": "F2"},
}


def reasons(prepared, kind):
    return {entry.id: entry.reason for entry in prepared.dropped if entry.kind == kind}


@pytest.mark.parametrize(
    ("classes", "names", "first_labels"),
    [
        ("", ["adenoma", "cancer", "normal"], [2, 0, 1]),
        ("[normal, cancer]", ["normal", "cancer"], [0, 1, 0]),
        ("{well: normal, lesion: [adenoma, cancer]}", ["well", "lesion"], [0, 1, 1]),
    ],
)
def test_classes_are_ordered_picked_and_merged(
    make_study, prepare_with, classes, names, first_labels
):
    prepared = prepare_with(make_study(columns=THREE), f"classes: {classes}")
    assert prepared.outcome.groups.tolist() == names
    assert prepared.outcome.labels[:3].tolist() == first_labels
    assert len(prepared.samples) + len(reasons(prepared, "sample")) == 24


@pytest.mark.parametrize("labels", [["No", "Yes"], ["01", "02"], ["0.0", "1.0"], ["1.10", "2"]])
def test_unquoted_classes_find_their_labels(make_study, prepare_with, labels):
    study = make_study(columns={"dx": labels * 12})
    assert prepare_with(study, f"classes: [{', '.join(labels)}]").outcome.groups.tolist() == labels


def test_case_and_spaces_make_no_new_class(make_study, prepare_with):
    study = make_study(columns={"dx": ["Wild  Type", "b"] + ["wild type", "b"] * 11})
    prepared = prepare_with(study)
    assert prepared.outcome.groups.tolist() == ["b", "wild type"]
    assert len(prepared.samples) == 24
    assert "'Wild  Type' as 'wild type'" in str(prepared.warnings[0])


def test_listed_spellings_stay_apart(make_study, prepare_with):
    study = make_study(columns={"dx": ["AA", "Aa", "aa"] * 8})
    assert np.bincount(prepare_with(study, "classes: [AA, Aa, aa]").outcome.labels).tolist() == [
        8,
        8,
        8,
    ]
    with pytest.raises(InputError, match=r"single class.*only in case"):
        prepare_with(study)


def test_missing_outcomes_and_subjects_are_reported_after_the_readers(make_study, prepare_with):
    columns = {"dx": [None, *"ba" * 11, "b"], "who": [9, None, *(9 - i // 2 for i in range(22))]}
    study = make_study(columns=columns, dropped=[Dropped("sample", "x", "?")], warnings=["first"])
    prepared = prepare_with(study, subject="who")
    assert reasons(prepared, "sample") == {
        "x": "?",
        "s00": "no value for dx",
        "s01": "no value for who",
    }
    assert prepared.subjects.tolist() == [i // 2 for i in range(22)]
    assert str(prepared.warnings[0]) == "first"
    assert len(prepared.warnings) == 3


def test_filter_counts_only_the_chosen_samples(make_study, prepare_with):
    values = np.zeros((12, 7))
    values[:9, :3] = 5
    values[:3, 3] = 1  # just passes both rules
    values[[0, 9], 4] = 50  # sample 9 has nothing else
    values[[0, 10, 11], 5] = 9
    study = make_study(values, columns={"dx": [*"ab" * 5, "c", "c"]})
    prepared = prepare_with(study, "classes: [a, b]")
    assert prepared.otus.tolist() == study.features[:4]
    assert_array_equal(prepared.present.toarray(), values[:9, :4] > 0)
    assert reasons(prepared, "sample")["s09"] == "no counts left after the filter"
    assert "min_samples" in reasons(prepared, "otu")["taxon_f"]
    assert "absent" in reasons(prepared, "otu")["taxon_g"]
    assert "class 'a' has 5 samples, class 'b' has 4 samples" in str(prepared.warnings)

    def kept(study, **thresholds):
        return len(prepare_with(study, classes=["a", "b"], filter=thresholds).otus)

    assert kept(study, min_total=4) == 3
    assert kept(replace(study, is_counts=False), min_total=4) == 4
    assert (kept(study, min_prevalence=0.3), kept(study, min_prevalence=0.31)) == (4, 3)
    assert kept(study, min_total=0, min_samples=0) == 6


def test_heavily_imputed_proportions_are_warned_of(make_study, prepare_with):
    prepared = prepare_with(make_study(np.tile(np.eye(3), (8, 1)), is_counts=False))
    assert "over half of 24 samples" in str(prepared.warnings[0])


@pytest.mark.parametrize("is_counts", [True, False])
@pytest.mark.parametrize("rank", ["otu", "genus"])
def test_the_order_of_the_files_changes_no_bit(make_study, prepare_with, rank, is_counts):
    rng = np.random.default_rng(1)
    values = rng.lognormal(3, 2, (24, 40)) * (rng.random((24, 40)) < 0.4)
    lineages = {f"t{j}": {"genus": f"G{j % 5}"} for j in range(40)}
    study = make_study(values, lineages=lineages, is_counts=is_counts)
    rows, columns = rng.permutation(24), rng.permutation(40)
    shuffled = make_study(
        values[np.ix_(rows, columns)],
        columns={"dx": [study.metadata["dx"][i] for i in rows]},
        samples=[study.samples[i] for i in rows],
        features=[study.features[j] for j in columns],
        lineages=lineages,
        is_counts=is_counts,
    )
    one, other = prepare_with(study, rank=rank), prepare_with(shuffled, rank=rank)
    for name in ("samples", "otus", "subjects", "composition", "clr"):
        assert_array_equal(getattr(one, name), getattr(other, name))
    assert_array_equal(one.outcome.labels, other.outcome.labels)


def test_ranks_sum_by_whole_lineage(make_study, prepare_with):
    values = np.random.default_rng(0).integers(1, 50, (24, 6))
    prepared = prepare_with(make_study(values, lineages=LINEAGES), rank="genus")
    assert prepared.taxa == {
        "P;;;F1;G": "G",
        "P;;;F1;unclassified": "unclassified F1",
        "P;;;F2;G": "G",
        "P;;;F2;unclassified": "unclassified F2",
        "unclassified": "",
    }
    sums = np.column_stack([values[:, 0] + values[:, 1], values[:, [3, 2, 4, 5]]])
    assert_allclose(prepared.composition, sums / sums.sum(axis=1, keepdims=True))
    assert "no lineage is known for 1 feature" in str(prepared.warnings[0])


def test_taxa_are_summed_before_the_filter(make_study, prepare_with):
    values = np.ones((24, 6))
    values[2:, 0] = values[:22, 1] = 0
    prepared = prepare_with(make_study(values, lineages=LINEAGES), rank="genus")
    assert prepared.present.toarray()[:, prepared.otus == "P;;;F1;G"].sum() == 4


def test_labels_take_the_lowest_name(make_study, prepare_with):
    taxa = [*prepare_with(make_study(lineages=LINEAGES)).taxa.values()]
    assert taxa == ["G coli", "G", "G", "unclassified F1", "unclassified F2", ""]
    families = {"taxon_a": {"phylum": "P", "family": "F"}, "taxon_b": {"phylum": "P"}}
    assert [*prepare_with(make_study(lineages=families)).taxa.values()][:2] == [
        "F",
        "unclassified P",
    ]


@pytest.mark.parametrize(
    ("columns", "config", "message"),
    [
        ({}, "outcome: dxx", "no column 'dxx'. Did you mean 'dx'?"),
        ({"dx": "a" * 24}, "", "a single class, 'a'"),
        ({"dx": [None] * 24}, "", "is empty"),
        ({"dx": np.arange(24) / 3}, "", "looks continuous"),
        ({"dx": [f"c{i}" for i in range(24)]}, "", "24 classes .* the limit is 20"),
        ({"dx": "a" * 23 + "b"}, "", "too few samples in class 'b'"),
        ({"dx": [*"ababa", *[None] * 19]}, "", "too few samples, 5"),
        (THREE, "classes: [normal, cancr]", "Did you mean 'cancer'?"),
        (THREE, "classes: {x: [normal, cancer], y: [cancer]}", "'cancer' twice"),
        ({"who": "pqpr" * 6}, "subject: who", "class 'a' come from one subject"),
        ({}, "subject: dx", "is the outcome"),
        ({}, "subject: patient", "no column 'patient'"),
        ({}, "filter: {min_total: 1e6}", "too few OTUs, 0 of 6"),
        ({}, "rank: genus", "Give a `taxonomy` file"),
    ],
)
def test_bad_studies_are_refused(make_study, prepare_with, columns, config, message):
    with pytest.raises(InputError, match=rf"^[mt]\.tsv.*{message}"):
        prepare_with(make_study(columns=columns), config)


def test_a_rank_that_is_never_named_is_refused(make_study, prepare_with):
    with pytest.raises(InputError, match="one of phylum, family, genus, species"):
        prepare_with(make_study(lineages=LINEAGES), rank="order")


@pytest.mark.parametrize(
    ("n", "m", "message"),
    [
        (filtering.MAX_SAMPLES + 1, 3, "limit is 50,000.*`classes`"),
        (6, filtering.MAX_OTUS + 1, "limit is 30,000.*min_prevalence"),
        (10_000, 25_000, "cells.*min_prevalence"),
    ],
)
def test_limits_hold_before_the_table_is_dense(make_study, prepare_with, n, m, message):
    cells = np.arange(3 * max(n, m))
    values = sparse.coo_array((np.ones(len(cells)), (cells % n, cells // 3 % m)))
    with pytest.raises(InputError, match=message):
        prepare_with(make_study(values))


@pytest.mark.parametrize(("factor", "warned"), [(1, False), (5, True)])
def test_classes_of_unequal_depth_are_warned_of(make_study, prepare_with, factor, warned):
    values = make_study().values.toarray() * np.tile([1, factor], 12)[:, None]
    warnings = prepare_with(make_study(values)).warnings
    assert any("`depth: match`" in str(warning) for warning in warnings) == warned
