import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

from otusep import InputError, SeparableSelector, read, separate
from project import OFF, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
FEW = {
    "bootstrap": {"replicates": 5},
    "permutation": {"replicates": 9},
    "signature": {"enabled": False},
    "predictor": {"enabled": False},
}


def analyse(counts, metadata, **settings):
    return separate(counts, metadata, "group", covariates=["age", "sex"], **FEW | settings)


def assert_same(one, other, but=()):
    pd.testing.assert_frame_equal(one.auc, other.auc, rtol=0, atol=1e-12)
    pd.testing.assert_frame_equal(one.curve, other.curve, rtol=0, atol=1e-12)
    rankings = (result.ranking.drop(columns=list(but), errors="ignore") for result in (one, other))
    pd.testing.assert_frame_equal(*rankings, rtol=0, atol=1e-12)
    numbers = [
        result.summary.drop(["otus", "ci_method", "verdict", *but], errors="ignore")
        for result in (one, other)
    ]
    np.testing.assert_allclose(*np.array(numbers, dtype=float), rtol=0, atol=1e-12)


@pytest.fixture(params=[0, 1, 2])
def study(request):
    counts, metadata = frames(request.param, classes=2 + request.param % 2)
    return counts, metadata, analyse(counts, metadata)


def test_nothing_changes_with_the_order_of_samples_or_otus(study):
    counts, metadata, expected = study
    shuffled = counts.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    assert_same(analyse(shuffled, metadata.sample(frac=1, random_state=3)), expected)
    assert_same(analyse(shuffled.T, metadata), expected)


def test_the_screen_does_not_change_when_new_ids_sort_differently(study):
    counts, metadata, expected = study
    rename = lambda name: name[::-1]  # noqa: E731
    found = analyse(counts.rename(index=rename, columns=rename), metadata.rename(rename), **OFF)
    restored = found.auc.rename(index=rename, columns=rename).reindex_like(expected.auc)
    pd.testing.assert_frame_equal(restored, expected.auc, rtol=0, atol=1e-12)


def test_nothing_changes_with_the_names_of_classes(study):
    counts, metadata, expected = study
    renamed = metadata.replace({"group": {"a": "zeta", "b": "1", "c": "mid é"}})
    assert_same(analyse(counts, renamed), expected, but=["highest_in"])


def test_nothing_changes_with_a_covariates_units_or_level_names(study):
    counts, metadata, expected = study
    recoded = metadata.assign(
        age=1.7e9 - 3.15e7 * metadata.age, sex=metadata.sex.map({"m": "a", "f": "b"})
    )
    assert_same(analyse(counts, recoded), expected)


def test_the_screen_does_not_change_when_a_sample_is_rescaled(study):
    counts, metadata, _ = study
    positive = counts + 1  # the imputation of zeros rightly depends on the depth
    rescaled = positive.mul(np.random.default_rng(0).integers(1, 999, len(counts)), axis=0)
    one, other = analyse(rescaled, metadata), analyse(positive, metadata)
    assert_same(one, other, but=["p_adjusted", "p_value", "n_found"])  # and so does that test


def test_the_seed_changes_the_replicates_alone(study):
    counts, metadata, expected = study
    found = analyse(counts, metadata, seed=2)
    pd.testing.assert_frame_equal(found.auc, expected.auc)
    assert (found.curve.se_bootstrap != expected.curve.se_bootstrap)[1:].all()


def test_planted_otus_are_found_and_noise_is_not():
    planted = separate(*frames(n=120), "group", **OFF | {"permutation": {}})
    assert {*planted.selected} <= {"otu00", "otu01", "otu02"}
    assert (planted.summary.verdict, planted.summary.p_separability) == ("evidence", 0.01)
    assert "no evidence" in separate(*frames(planted=0, confounding=0), "group", **OFF).verdict


def test_classes_of_two_reduce_the_folds_and_crash_no_replicate():
    counts, metadata = frames(n=24)
    metadata["group"] = ["a"] * 11 + ["b"] * 11 + ["rare"] * 2
    with pytest.warns(UserWarning) as caught:
        result = analyse(
            counts, metadata, bootstrap={"replicates": 30, "stratified": False}, predictor={}
        )
    assert "few-samples" in [warning.message.code for warning in caught]
    assert result.summary.notna().all()
    assert result.summary.n_unconverged == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c, m: (c.reset_index(drop=True), m), "abundance: its index holds row numbers"),
        (lambda c, m: (c - 1, m), "^abundance.*negative"),
        (lambda c, m: (c, m.drop(columns="age")), "^metadata.*'age'"),
    ],
)
def test_bad_frames_are_named(spoil, message):
    with pytest.raises(InputError, match=message):
        analyse(*spoil(*frames()))


def test_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="Did you mean `signature`"):
        analyse(*frames(), signatur={})
    with pytest.raises(InputError, match="`models`: it belongs to the workflow"):
        analyse(*frames(), models={})


def test_the_selector_agrees_with_separate():
    counts, metadata = frames()
    counts.insert(0, "absent", 0)
    expected = separate(counts, metadata, "group", covariates=["age"], **OFF)
    selector = SeparableSelector().fit(counts, metadata.group, covariates=metadata[["age"]])
    assert {*selector.get_feature_names_out()} == {*expected.selected}
    scores = expected.ranking.set_index("otu").score.reindex(counts.columns)
    np.testing.assert_allclose(selector.scores_, scores)
    assert selector.separability_ == pytest.approx(expected.summary.separability)
    for k, size in (("knee", expected.summary.k_knee), (5, 5), (np.int32(4), 4)):
        other = clone(selector).set_params(k=k).fit(counts, metadata.group, metadata.age)
        assert other.transform(counts).shape == (60, size)


def test_a_pipeline_under_cross_validation_scores_signal_and_not_noise():
    pipeline = make_pipeline(
        SeparableSelector(), FunctionTransformer(np.log1p), LogisticRegression()
    )

    def score(**population):
        counts, metadata = frames(n=150, otus=40, classes=2, confounding=0, **population)
        return cross_val_score(pipeline, counts, metadata.group, scoring="roc_auc").mean()

    assert score() > 0.9
    assert score(planted=0) < 0.62


def test_the_selector_passes_scikit_learns_checks():
    results = check_estimator(SeparableSelector(), on_fail=None, on_skip=None)
    assert len(results) > 40
    assert not [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"]


def test_the_selectors_error_follows_the_subjects():
    counts, metadata = frames(n=30, visits=3)
    expected = separate(counts, metadata, "group", subject="person", **OFF).summary.se
    selector = SeparableSelector().fit(counts, metadata.group, groups=metadata.person)
    assert selector.separability_se_ == pytest.approx(expected)
    assert selector.fit(counts, metadata.group).separability_se_ < 0.9 * expected


def test_read_gives_frames_that_analyse_as_the_files_do(tmp_path):
    counts, metadata = frames()
    metadata["tube"] = [f"{i:03}" for i in range(60)]
    files = [tmp_path / name for name in ("counts.csv", "samples.tsv", "taxa.tsv")]
    counts.T.to_csv(files[0])
    metadata[:0:-1].to_csv(files[1], sep="\t")
    lineages = "".join(f"{otu}\td__Bacteria; g__G{j // 2}\n" for j, otu in enumerate(counts))
    files[2].write_text(f"Feature ID\tTaxon\n{lineages}")
    options = {"exclude_features": ["otu11"]}
    with pytest.warns(UserWarning, match="left out 1 sample"):
        study = read(*files, **options)
        expected = analyse(*map(str, files[:2]), taxonomy=files[2], rank="genus", input=options)
    pd.testing.assert_frame_equal(study.abundance, counts.iloc[1:, :11], check_names=False)
    pd.testing.assert_frame_equal(study.metadata, metadata[1:], check_dtype=False)
    assert study.taxonomy.loc["otu03"].to_dict() == {"domain": "Bacteria", "genus": "G1"}
    found = analyse(study.abundance, study.metadata, taxonomy=study.taxonomy, rank="genus")
    assert_same(found, expected)
    with pytest.raises(InputError, match=r"input\.label"):
        read(*files, lable="0.03")


def test_a_result_holds_its_warnings():
    counts, metadata = frames(n=40, classes=2)
    metadata.loc["s000", "group"] = None
    with pytest.warns(UserWarning) as caught:
        result = separate(counts, metadata, "group", **OFF)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
