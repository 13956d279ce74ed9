"""The choice of λ and the nested AUC."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from otusep._model.folds import draw_folds
from otusep._model.outcomes.classes import Classes
from otusep._questions.signature import fit
from otusep._questions.signature.fit import estimate_signature
from otusep._questions.signature.selection import DevianceCurve, cross_validate, space_lambdas
from otusep._questions.signature.solver import Solver

pytestmark = pytest.mark.slow


def sklearn_deviances(train, test, penalty, alpha):
    first, second = np.triu_indices(train.clr.shape[1], 1)
    seen, unseen = (part.clr[:, first] - part.clr[:, second] for part in (train, test))
    mean, sd = seen.mean(axis=0), seen.std(axis=0)
    model = LogisticRegression(
        solver="saga", l1_ratio=alpha, C=1 / (penalty * len(seen)), tol=1e-9, max_iter=10**5
    )
    if model.get_params().get("penalty") == "l2":  # before scikit-learn 1.8
        model.set_params(penalty="elasticnet")
    model.set_params(random_state=0).fit((seen - mean) / sd, train.labels)
    return -2 * model.predict_log_proba((unseen - mean) / sd)[np.arange(len(unseen)), test.labels]


@pytest.mark.parametrize("sizes", [(27, 20), (17, 15, 15)], ids=len)
def test_the_curve_matches_scikit_learn(simulate, sizes):
    samples, lambdas = simulate(sizes, 5), np.array([0.15, 0.04])
    folds = draw_folds(samples.labels, samples.subjects, 4, np.random.default_rng(0))
    curve = cross_validate(samples.observed, folds, 0.8, lambdas)
    for penalty, deviance, se in zip(lambdas, curve.deviance, curve.se, strict=True):
        parts = [(samples.take(folds != f), samples.take(folds == f)) for f in range(4)]
        means = np.array([sklearn_deviances(*part, penalty, 0.8).mean() for part in parts])
        mean = np.average(means, weights=np.bincount(folds))
        variance = np.average((means - mean) ** 2, weights=np.bincount(folds))
        assert (deviance, se) == pytest.approx((mean, np.sqrt(variance / 3)), abs=1e-4)


def test_the_path_has_100_log_spaced_values():
    np.testing.assert_allclose(space_lambdas(2), np.geomspace(2, 0.02, 100))


def test_the_rules_take_the_largest_lambda_that_qualifies():
    deviance, se = np.array([1.5, 1.15, 1.05, 1, 1, 1.1]), np.array([0.6, 0.3, 0, 0.1, 0.2, 0])
    curve = DevianceCurve(np.arange(6.0, 0, -1), deviance, se, converged=True)
    assert (curve.lambda_min, curve.lambda_1se) == (3, 4)


@pytest.mark.parametrize("effect", [0, 1.2])
def test_stopping_early_chooses_the_same_lambda(simulate, effect):
    samples = simulate((30, 30), 25, effect=effect)
    folds = draw_folds(samples.labels, samples.subjects, 5, np.random.default_rng(0))
    lambdas = space_lambdas(Solver(samples.observed, 0.9).lambda_max)
    short = cross_validate(samples.observed, folds, 0.9, lambdas)
    whole = cross_validate(samples.observed, folds, 0.9, lambdas, reach=lambdas[-1])
    assert len(short.lambdas) < len(whole.lambdas) == 100
    assert (short.lambda_min, short.lambda_1se) == (whole.lambda_min, whole.lambda_1se)


def test_a_held_out_part_has_no_say_in_its_own_predictions(simulate, monkeypatch):
    samples, outer = simulate((24, 24), 10), np.arange(48) % 2

    def fixed_outer_folds(labels, *rest):
        return outer if len(labels) == 48 else draw_folds(labels, *rest)

    def predict(labels):
        changed = samples._replace(labels=labels).observed
        result = estimate_signature(*changed, alpha=0.9, rule="min", folds=3, seed=0)
        return result.out_of_fold.predictions

    monkeypatch.setattr(fit, "draw_folds", fixed_outer_folds)
    before, after = predict(samples.labels), predict(samples.labels ^ (outer == 0))
    assert before[outer == 0, 1].std() > 0.1
    np.testing.assert_array_equal(before[outer == 0], after[outer == 0])
    assert not np.allclose(before[outer == 1], after[outer == 1])


def test_the_out_of_fold_auc_is_the_mean_over_folds(simulate):
    samples = simulate((33, 28), 10, covariates=1)
    result = estimate_signature(
        *samples.observed, alpha=0.9, rule=0.05, folds=2, seed=3
    ).out_of_fold
    rng = np.random.default_rng(3)
    _, folds = (draw_folds(samples.labels, samples.subjects, count, rng) for count in (2, 5))

    def mean_auc(scores):
        parts = [folds == fold for fold in range(5)]
        return np.mean([roc_auc_score(samples.labels[part], scores[part]) for part in parts])

    assert result.auc == pytest.approx(mean_auc(result.predictions[:, 1]))
    assert result.baseline_auc == pytest.approx(mean_auc(samples.covariates[:, 0]))


def test_a_fold_with_an_empty_signature_scores_as_the_baseline_and_is_told_of():
    """Six cages. In some, genotype goes with the class, and ranks the others backwards."""
    rng, cage = np.random.default_rng(0), np.repeat(np.arange(6), 8)
    labels = cage // 3
    genotype = np.select([cage == 0, cage == 1], [0, 1], np.arange(48) % 2).astype(float)
    clr = rng.normal(size=(48, 12)) + np.outer(labels, [4, -4, *[0] * 10])
    given = clr, Classes.numbered(labels), genotype[:, None], cage
    result = estimate_signature(*given, alpha=0.9, rule="1se", folds=10, seed=1)
    assert result.contrast.n_ratios and result.out_of_fold.empty == [True, False, True]
    assert result.out_of_fold.baseline_auc == 0.5
    assert result.out_of_fold.auc == pytest.approx(np.mean([0.5, 1, 0.5]))
    assert "mostly empty" in result.statement
