"""Saved models on new samples. The files are those that the first format version wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otusep import InputError, load, separate
from project import OFF, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SAVED = Path(__file__).parents[1] / "promises" / "saved_models_1"
COUNTS, METADATA = frames(8, n=30, otus=10)
COUNTS = COUNTS.drop(columns="otu09")


@pytest.fixture(params=["predictor", "signature_model"])
def model(request):
    return load(SAVED / f"{request.param}.json")


def test_a_prediction_depends_on_no_other_sample_and_no_order(model, tmp_path):
    whole = model.predict(COUNTS, METADATA)
    assert whole.columns.tolist() == ["prediction", *(f"probability_{c}" for c in "bac")]
    shares = whole.iloc[:, 1:]
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert ("probability_" + whole.prediction == shares.idxmax(axis=1)).all()
    reversed_ = model.predict(COUNTS.iloc[::-1, ::-1].T, METADATA)
    pd.testing.assert_frame_equal(reversed_[::-1], whole, rtol=1e-12)
    sample = COUNTS.index[(COUNTS == 0).sum(axis=1).argmax()]
    alone = COUNTS.loc[[sample], COUNTS.loc[sample] > 0]
    assert alone.shape[1] < 9
    for table in (alone, alone.T):
        table.to_csv(tmp_path / "one.csv")
        found = model.predict(tmp_path / "one.csv", METADATA.loc[[sample]])
        pd.testing.assert_frame_equal(found, whole.loc[[sample]], rtol=1e-12)


def test_a_feature_that_was_excluded_in_training_is_excluded_again(model):
    found = model.predict(COUNTS.assign(otu09=10**6), METADATA)
    pd.testing.assert_frame_equal(found, model.predict(COUNTS, METADATA))


def test_absent_features_are_counted_then_warned_of_then_refused(model):
    with pytest.warns(UserWarning, match="% of the .* weight is on features that this table lacks"):
        found = model.predict(COUNTS.rename(columns={"otu00": "new", "otu01": "newer"}), METADATA)
    assert "7 of the model's 9 features; 2 are absent" in found.attrs["features"]
    assert "Another 2 are unknown" in found.attrs["features"]
    with pytest.raises(InputError, match=r"found 0 of our 9.*'otu00'.*'ASV_otu00'"):
        model.predict(COUNTS.add_prefix("ASV_"), METADATA)


def test_odd_depths_are_warned_of_and_an_empty_sample_gets_no_prediction(model):
    counts = COUNTS.copy()
    counts.iloc[0] *= 1000
    counts.iloc[1] = 0
    with pytest.warns(UserWarning) as caught:
        found = model.predict(counts, METADATA)
    text = " ".join(str(warning.message) for warning in caught)
    assert "depth of 1 sample ('s000') is far outside" in text and "no prediction for 1" in text
    assert found.flag.notna().tolist() == [True, True, *[False] * 28]
    assert found.drop(columns="flag").isna().all(axis=1).tolist() == [False, True, *[False] * 28]


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        (None, "also needs 'age', 'sex'.*--metadata"),
        (METADATA.drop(columns="age"), "^metadata: there is no column 'age'"),
        (METADATA.assign(age=[None, *METADATA.age[1:]]), "'age' is empty for 's000'"),
        (METADATA.assign(sex="x"), "'sex' has 'x', but the model was trained on 'f', 'm'"),
        (METADATA.assign(age="old"), "'age' should hold numbers"),
    ],
)
def test_covariates_that_do_not_fit_are_a_plain_error(model, metadata, message):
    with pytest.raises(InputError, match=message):
        model.predict(COUNTS, metadata)


def test_any_damage_to_the_file_is_a_plain_error(tmp_path):
    text = (SAVED / "predictor.json").read_text()
    whole, path = json.loads(text), tmp_path / "model.json"
    cases = [
        (text[: len(text) // 2], "damaged"),
        ("sample\tx\n", "not a saved otusep model"),
        ("[]", "not a saved otusep model"),
        (json.dumps(whole | {"version": 2}), "format version 2.*newer otusep"),
        (json.dumps(whole | {"kind": "off"}), "turned off"),
        (json.dumps(whole | {"intercepts": [0, None, 0]}), "damaged"),
        (json.dumps(whole | {"spreads": [0] * 9}), "damaged"),
    ]
    for key, value in [*whole.items()][1:]:
        cases.append((json.dumps({k: v for k, v in whole.items() if k != key}), "damaged"))
        if isinstance(value, list) and key != "exclude_features":
            cases += [(json.dumps(whole | {key: bad}), "damaged") for bad in (value[1:], 7, [[]])]
    for content, message in cases:
        path.write_text(content)
        with pytest.raises(InputError, match=rf"model\.json: .*{message}"):
            load(path)
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path / "absent.json")


def test_a_model_at_a_rank_takes_other_ids_with_a_taxonomy_or_bare_names():
    counts, metadata = frames(otus=12)
    genera = [f"G{j % 6}" for j in range(12)]
    taxonomy = pd.DataFrame({"Family": "F", "Genus": genera}, counts.columns)
    settings = OFF | {"predictor": {}, "rank": "genus", "taxonomy": taxonomy}
    model = separate(counts, metadata, "group", **settings).predictor
    expected = model.predict(counts.add_prefix("x"), taxonomy=taxonomy.rename("x{}".format))
    with pytest.warns(UserWarning, match="by name alone"):
        pd.testing.assert_frame_equal(model.predict(counts.T.groupby(genera).sum()), expected)
    with pytest.raises(InputError, match="needs `--taxonomy`"):
        model.predict(counts)
    assert set(model.weights.taxon) == set(genera)
