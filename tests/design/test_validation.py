import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from otusep._analysis.other_study import align
from otusep._base.errors import InputError
from otusep._read.match import read_study
from otusep._settings.study import StudySettings

AGE = np.random.default_rng(3).integers(30, 80, 24)
OURS = {"age": AGE, "sex": "ffmm" * 6}
VALUES = np.random.default_rng(4).integers(1, 99, (24, 6))


@pytest.fixture
def aligned(configure, analyse_with):
    """Train on one study and align another; `entry` is its `validation` section in YAML."""

    def aligned(ours, theirs, entry="", covariates=(), **keys):
        section = {"abundance": "a", "metadata": "m", **(yaml.safe_load(entry) or {})}
        config = configure(validation={"other": section}, **keys)
        analysis = analyse_with(ours, "", covariates, **keys)
        trained = analysis.prepared, analysis.design, analysis.model.covariates
        settings = config["validation"]["other"], StudySettings.of(config)
        return analysis.design, align(theirs, *settings, *trained)

    return aligned


def test_a_translated_copy_gives_the_trained_design(make_study, aligned):
    theirs = {"state": "yx" * 12, "years": AGE, "sex": ["female", "Female", "male", "male"] * 6}
    entry = """
        outcome: state
        classes: {a: [y], b: [x]}
        columns: {age: years}
        levels: {sex: {female: f, male: m}}
    """
    studies = make_study(columns=OURS), make_study(columns=theirs)
    trained, other = aligned(*studies, entry, ["age", "sex"], classes=["b", "a"])
    for name in (*vars(trained).keys() - {"outcome"}, "labels", "groups"):
        assert_array_equal(getattr(other.design, name), getattr(trained, name))
    assert (other.missing, other.dropped) == ({}, [])
    assert codes(other) == ["validation-is-training"]


def codes(other):
    return [warning.code for warning in other.warnings]


def test_training_samples_are_noticed_by_their_values_or_ids(make_study, aligned):
    ours, ids = make_study(VALUES), [f"new{i}" for i in range(24)]
    fresh = np.random.default_rng(5).integers(1, 99, (24, 6))
    assert codes(aligned(ours, make_study(fresh, samples=ids))[1]) == []
    assert codes(aligned(ours, make_study(fresh))[1]) == ["validation-shares-ids"]
    mixed = np.vstack([fresh[:20], VALUES[3:7]])
    shares = (mixed / mixed.sum(axis=1, keepdims=True)).round(6)
    for theirs in (
        make_study(mixed, samples=ids),
        make_study(shares, samples=ids, is_counts=False),
    ):
        (warning,) = aligned(ours, theirs)[1].warnings
        assert (warning.code, warning.values["copied"]) == ("validation-is-training", 4)
        assert warning.serious and "'new20' is our 's03'" in str(warning)


def test_otus_are_found_by_name_or_reported(make_study, aligned):
    features = ["taxon_f", "new", "taxon_c", "taxon_a", "taxon_b", "newer"]
    values = VALUES.copy()
    values[2:, 4] = 0
    _, other = aligned(make_study(), make_study(values, features=features))
    assert other.design.otus.tolist() == ["taxon_a", "taxon_c", "taxon_f"]
    assert_allclose(
        other.design.clr[:, 0] - other.design.clr[:, 2],
        np.log(values[:, 3] / values[:, 0]),
        atol=1e-12,
    )
    assert other.missing["taxon_b"].startswith("too rare")
    assert other.missing["taxon_d"] == other.missing["taxon_e"] == "absent from the table"


def test_other_classes_and_incomplete_samples_are_dropped(make_study, aligned):
    theirs = make_study(columns={"dx": "abc" * 8, "age": [None, *AGE[1:]]})
    _, other = aligned(make_study(columns=OURS), theirs, covariates=["age"])
    assert np.bincount(other.design.labels).tolist() == [7, 8]
    assert len(other.dropped) == 9


@pytest.mark.parametrize(("label", "n_warnings"), [("c", 1), ("ill", 0)])
def test_a_merged_class_needs_one_of_its_labels_or_its_name(make_study, aligned, label, n_warnings):
    ours, theirs = (
        make_study(columns={"dx": "abc" * 8}),
        make_study(columns={"dx": ["a", label] * 12}),
    )
    _, other = aligned(ours, theirs, classes={"well": ["a"], "ill": ["b", "c"]})
    assert other.design.labels.tolist() == [0, 1] * 12
    assert codes(other).count("class-absent") == n_warnings


def test_a_level_that_the_study_lacks_keeps_its_term(make_study, aligned):
    theirs = make_study(columns={"sex": "f" * 24})
    _, other = aligned(make_study(columns=OURS), theirs, covariates=["sex"])
    assert other.design.terms.tolist() == ["sex=m"]
    assert_array_equal(other.design.covariates, np.zeros((24, 1)))


def test_ranks_match_by_lineage_whatever_else_the_tables_hold(make_study, aligned):
    def study(*taxa):
        features = [f"{taxa[0]}{j}" for j in range(6)]
        lineages = [dict(zip(("family", "genus"), t.split(), strict=False)) for t in taxa]
        return make_study(
            VALUES, features=features, lineages=dict(zip(features, lineages, strict=True))
        )

    ours = study("F G", "F H", "F", "E G", "E", "E K")
    _, other = aligned(ours, study("F H", "F H", "F G", "F", "D K", "D"), rank="genus")
    assert other.design.otus.tolist() == ["F;G", "F;H", "F;unclassified"]
    assert "another lineage there, D;K" in other.missing["E;K"]

    names = ["G", "H", "K", "F_unclassified", "X", "Y"]
    _, other = aligned(ours, make_study(features=names), rank="genus")
    assert other.design.otus.tolist() == ["E;K", "F;H", "F;unclassified"]
    assert "any of 2 of our taxa" in other.missing["F;G"]
    assert "matched-by-name" in codes(other)


def test_doubtful_matches_are_warned_of(make_study, aligned):
    numbered = make_study(features=[f"Otu{j:04}" for j in range(6)])
    assert "matched-by-number" in codes(aligned(numbered, numbered)[1])
    one_shared = make_study(features=["taxon_a", *numbered.features[1:]])
    assert "found 1 of our 6 OTUs" in str(aligned(make_study(), one_shared)[1].warnings[-1])
    with pytest.raises(InputError, match=r"found 0 of our 6 OTUs.*'taxon_a'.*'Otu0000'.*`rank"):
        aligned(make_study(), numbered)
    ours = make_study(columns={**OURS, "who": np.arange(24) // 2})
    _, other = aligned(ours, make_study(columns={"age": AGE * 12}), "", ["age"], subject="who")
    assert codes(other)[:2] == ["validation-without-subject", "covariate-out-of-range"]


def test_subjects_carry_over(make_study, aligned):
    theirs = make_study(columns={"mouse": np.arange(24) // 3})
    _, other = aligned(make_study(), theirs, "subject: mouse")
    assert_array_equal(other.design.subjects, np.arange(24) // 3)


@pytest.mark.parametrize(
    ("columns", "entry", "message"),
    [
        ({"sex": ["male", "female"] * 12}, "", "'female', 'male'.*`levels: {sex:"),
        ({"sex": ["m", "other"] * 12}, "", "'other'.*`levels: {sex:"),
        ({"age": ["old", *AGE[1:]]}, "", "sample 's00' has 'old'"),
        ({}, "columns: {age: years}", "no column 'years'.*`columns: {age:"),
        ({}, "outcome: state", "no column 'state'.*`outcome`"),
        ({"dx": "ac" * 12}, "", "no 'b' for our class 'b'.*`classes: {b:"),
        ({}, "classes: {b: [b, bb]}", "no 'bb' for our class 'b'"),
        ({"dx": "xy" * 12}, "classes: [x, y]", "our classes are 'a', 'b'"),
    ],
)
def test_mismatches_name_their_fix(make_study, aligned, columns, entry, message):
    studies = make_study(columns=OURS), make_study(columns=OURS | columns)
    with pytest.raises(InputError, match=message):
        aligned(*studies, entry, ["age", "sex"])


def test_baxter_to_zeller(shared, aligned, configure):
    baxter, zeller = (
        read_study(folder / "counts.tsv", folder / "metadata.tsv", None, configure()["input"])
        for folder in (shared / "data/crc_genus/baxter", shared / "data/crc_genus/zeller")
    )
    entry = "levels: {sex: {male: m, female: f}}"
    keys = {"outcome": "disease", "classes": ["control", "cancer"]}
    trained, other = aligned(baxter, zeller, entry, ["age", "sex"], **keys)
    assert np.bincount(other.design.labels).tolist() == [50, 41]
    assert other.design.terms.tolist() == ["age", "sex=m"]
    compared = np.array(zeller.metadata["disease"]) != "polyp"
    common = np.array(zeller.features)[(zeller.values.toarray()[compared] > 0).sum(axis=0) >= 3]
    assert set(other.design.otus) == set(trained.otus) & set(common)
    assert set(other.missing) == set(trained.otus) - set(common)
    assert (
        other.design.covariates[:, 1].sum()
        == (np.array(zeller.metadata["sex"])[compared] == "male").sum()
    )
