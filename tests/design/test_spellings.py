"""Pooled studies that spell a value in different ways, and covariates that repeat the outcome."""

import numpy as np
import pytest

from otusep._base.errors import InputError

STUDY = ["one"] * 12 + ["two"] * 12
SEX = ["m", "m", "f", "f"] * 3 + ["male", "male", "female", "female"] * 3


def test_classes_spelt_apart_name_the_key_that_merges_them(make_study, prepare_with):
    study = make_study(
        columns={"study": STUDY, "dx": ["control", "cancer"] * 6 + ["CTR", "CRC"] * 6}
    )
    with pytest.raises(
        InputError, match=r"'one' has 'cancer', 'control'.*'CRC', 'CTR'.*`classes: "
    ):
        prepare_with(study, "study: study")
    for fix in (
        "classes: {well: [control, CTR], ill: [cancer, CRC]}",
        "levels: {dx: {CTR: control, CRC: cancer}}",
    ):
        assert list(prepare_with(study, f"{{study: study, {fix}}}").outcome.sizes.values()) == [
            12,
            12,
        ]


def test_one_class_spelt_apart_is_a_warning(make_study, prepare_with):
    study = make_study(
        columns={"study": STUDY, "dx": ["control", "cancer"] * 6 + ["control", "CRC"] * 6}
    )
    assert "studies-spell-apart" in [
        each.code for each in prepare_with(study, "study: study").warnings
    ]


def test_a_covariate_spelt_apart_names_the_key_that_renames_it(make_study, analyse_with):
    study = make_study(columns={"study": STUDY, "sex": SEX})
    with pytest.raises(InputError, match=r"'f', 'm'.*'female', 'male'.*`levels: {sex: "):
        analyse_with(study, "study: study", ["sex"])
    mended = "{study: study, levels: {sex: {male: m, female: f}}}"
    assert analyse_with(study, mended, ["sex"]).model.terms == ["sex=m", "study=two"]


def test_a_sample_in_two_studies_is_noticed(make_study, prepare_with):
    values = np.random.default_rng(0).integers(1, 99, (24, 6))
    values[20] = values[2]
    warnings = prepare_with(make_study(values, columns={"study": STUDY}), "study: study").warnings
    assert [(each.code, each.values["ids"]) for each in warnings] == [
        ("sample-in-two-studies", "'s20', 's02'")
    ]


@pytest.mark.parametrize(
    ("name", "repeated"),
    [("months", "the outcome"), ("log", "the outcome"), ("status", "the event"), ("age", None)],
)
def test_a_covariate_that_repeats_a_survival_outcome_is_refused(
    make_study, analyse_with, name, repeated
):
    rng = np.random.default_rng(0)
    days, died = rng.exponential(300, 24).round() + 1, (rng.random(24) < 0.7) * 1
    columns = {"dx": days, "died": died, "months": (days / 30.4).round(), "log": np.log(days)}
    columns |= {"status": np.array(["alive", "dead"])[died], "age": rng.normal(50, 9, 24)}
    study, text = make_study(columns=columns), "{outcome_type: survival, event: died}"
    if repeated is None:
        assert analyse_with(study, text, [name]).model.terms == [name]
    else:
        with pytest.raises(InputError, match=f"'{name}' repeats {repeated}"):
            analyse_with(study, text, [name])
