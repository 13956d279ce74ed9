from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from otusep._base.errors import InputError

AGE = np.random.default_rng(3).integers(30, 80, 24)
IS_B = np.arange(24) % 2
SITE = [*"xxyyzz" * 4]


@pytest.fixture
def build(make_study, analyse_with):
    def build(columns, covariates=None, categorical=(), **fields):
        names = [name for name in columns if name != "dx"] if covariates is None else covariates
        analysis = analyse_with(make_study(columns=columns, **fields), "", names, categorical)
        model, design = analysis.model, analysis.screened
        levels = {each.name: each.levels for each in model.covariates if each.levels}
        return SimpleNamespace(**vars(model), design=design, levels=levels)

    return build


def test_no_covariates_give_an_empty_matrix(build):
    design = build({}).design
    assert (design.covariates.shape, design.terms.tolist()) == ((24, 0), [])
    assert design.subjects.tolist() == list(range(24))


def test_numbers_keep_their_units_and_factors_get_dummies(build):
    model = build({"Age (y)": AGE, "site": SITE})
    assert model.design.terms.tolist() == ["Age (y)", "site=y", "site=z"]
    site = np.array(SITE)
    assert_array_equal(model.design.covariates, np.column_stack([AGE, site == "y", site == "z"]))
    assert (model.levels, model.warnings) == ({"site": ["x", "y", "z"]}, [])


def test_numbers_are_categories_when_the_config_or_the_file_says_so(
    build, make_study, analyse_with
):
    columns = {"batch": [1, 1, 2, 2, 3, 3] * 4}
    assert build(columns).design.terms.tolist() == ["batch"]
    assert build(columns, categorical=["batch"]).design.terms.tolist() == ["batch=2", "batch=3"]
    declared = make_study(columns=columns, categorical=["batch"])
    assert analyse_with(declared, "", ["batch"]).model.terms == ["batch=2", "batch=3"]


def test_a_column_is_found_in_another_case_if_only_one_can_be_meant(build):
    assert "no column 'age', so 'Age' was used" in str(build({"Age": AGE}, ["age"]).warnings[0])
    with pytest.raises(InputError, match="no column 'age'"):
        build({"Age": AGE, "AGE": AGE}, ["age"])


def test_letter_case_makes_no_new_level(build):
    model = build({"site": ["X", *SITE[1:]]})
    assert model.levels == {"site": ["x", "y", "z"]}
    assert "'X' as 'x'" in str(model.warnings[0])


def test_a_missing_covariate_costs_the_sample_in_its_models_only(build):
    columns = {"age": [None, *AGE[1:]], "site": SITE}
    whole, model = build(columns, ["site"]), build(columns)
    assert (whole.dropped, model.dropped) == ([], [("sample", "s00", "no value for age")])
    assert_array_equal(model.design.clr, whole.design.clr[1:])
    assert_array_equal(model.design.labels, whole.design.labels[1:])
    assert model.design.subjects.tolist() == list(range(23))
    assert "left out 1 sample missing 'age'" in str(model.warnings[0])


@pytest.mark.parametrize(
    ("columns", "covariates", "message"),
    [
        ({"Age": AGE}, ["aeg"], "no column 'aeg'. Did you mean 'Age'?"),
        (
            {"age": [*AGE[:23], "old"]},
            None,
            "'age' should hold numbers, but sample 's23' has 'old'",
        ),
        ({"age": ["inf", *AGE[1:]]}, None, "sample 's00' has 'inf'"),
        ({"age": [None] * 24}, None, "'age' is empty"),
        ({"tube": [f"t{i}" for i in range(24)]}, None, "'tube' has 24 different values"),
        ({"lab": "x" * 24}, None, "'lab' is constant"),
        ({"dose": [0] * 24}, None, "'dose' is constant"),
        ({"age": [None, None, *AGE[2:]], "lab": "yy" + "x" * 22}, None, "'lab' is constant"),
        ({"age": AGE, "site": SITE, "born": 2020 - AGE}, None, "'age', 'born' are collinear"),
        ({"site": SITE, "north": [s == "x" for s in SITE]}, None, "'site', 'north' are collinear"),
        ({"pair": [f"p{i // 2}" for i in range(24)]}, None, "too few samples for 11 covariate"),
        ({"age": np.where(IS_B, None, AGE)}, None, "too few samples in class 'b'"),
        ({"age": AGE, "ward": "pqrs" * 6}, None, "class is fixed by covariate 'ward',"),
        ({"score": AGE + 50 * IS_B}, None, "class is fixed by covariate 'score'"),
        ({"dx": "abc" * 8, "code": [0, 1, 2] * 8}, None, "class is fixed by covariate 'code'"),
        ({"u": AGE, "site": SITE, "v": AGE + IS_B}, None, "the covariates 'u', 'v' together"),
        ({}, ["dx"], "the outcome 'dx' cannot be a covariate"),
    ],
)
def test_bad_covariates_are_named(build, columns, covariates, message):
    with pytest.raises(InputError, match=rf"^m\.tsv.*{message}"):
        build(columns, covariates)


@pytest.mark.parametrize(
    "columns",
    [
        {"x": ["rare", *SITE[1:]]},
        {"dx": "abc" * 8, "x": [0, 0, 3] * 8},
    ],
)
def test_partial_separation_is_a_warning(build, columns):
    warning = build({"age": AGE, **columns}).warnings[0]
    assert "ruled out by covariate 'x' (partial separation" in str(warning)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_separation_agrees_with_the_overlap_of_two_classes(build, unit):
    seen = set()
    for seed in range(20):
        x = np.random.default_rng(seed).integers(0, 8, 24) + (5 + seed % 4) * IS_B
        gap = x[IS_B == 1].min() - x[IS_B == 0].max()
        try:
            found = 0 if build({"x": (x + 1000) * unit}).warnings else -1
        except InputError:
            found = 1
        assert found == np.sign(gap)
        seen.add(found)
    assert seen == {-1, 0, 1}
