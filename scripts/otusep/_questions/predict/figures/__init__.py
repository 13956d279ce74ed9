"""Figures of the predictor."""

from otusep._questions.predict.figures import prediction, transfer, weights

FIGURES = {
    "predictor_roc": prediction.roc,
    "predictor_fit": prediction.fit,
    "predictor_survival": prediction.survival,
    "predictor_calibration": prediction.calibration,
    "predictor_panels": prediction.panels,
    "predictor_weights": weights.predictor,
    "transfer": transfer.transfer,
}
