"""Users pickle estimators and results, and a pickle names the module of each class in it."""

import pickle

import pytest

pytestmark = pytest.mark.slow
RELEASED = [
    "otusep._api.Result",
    "otusep._design.covariates.Covariate",
    "otusep._predict.LoadedModel",
    "otusep._prediction.classifier.SeparableClassifier",
    "otusep._prediction.predictor.Predictor",
    "otusep._prediction.saved.SavedModel",
    "otusep._prepare.covariates.Covariate",
    "otusep._selector.SeparableSelector",
]


@pytest.mark.parametrize("released", RELEASED)
def test_a_released_name_gives_the_class_of_today(released):
    module, _, name = released.rpartition(".")
    found = pickle.loads(f"c{module}\n{name}\n.".encode())
    assert found.__name__ == name
    assert pickle.loads(pickle.dumps(found)) is found
