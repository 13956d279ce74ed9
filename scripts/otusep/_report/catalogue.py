"""A model's figures, by the names of their files. resources/report/figure.rst has the captions."""

from collections.abc import Callable, Iterable
from pathlib import Path

from otusep._drawing.sheet import FORMATS, Sheet
from otusep._drawing.view import ModelView
from otusep._questions.differ.figures import effects, observed, studies
from otusep._questions.predict.figures import prediction, transfer, weights
from otusep._questions.separate.figures import abundance, evidence, ordination, selection
from otusep._questions.signature import figures as signature

FIGURES: dict[str, Callable[[ModelView], Sheet | None]] = {
    "effects": effects.effects,
    "found_abundance": observed.found,
    "study_forest": studies.forest,
    "study_effects": studies.heatmap,
    "separability": selection.curve,
    "auc_heatmap": selection.heatmap,
    "ranking": selection.ranking,
    "permutation": evidence.permutation,
    "stability": evidence.stability,
    "clr_by_class": abundance.clr,
    "abundance": abundance.abundance,
    "proportions": abundance.proportions,
    "stacked_means": abundance.stacked,
    "pca": ordination.pca,
    "signature_coefficients": signature.coefficients,
    "signature_cv": signature.tuning,
    "signature_roc": signature.roc,
    "signature_overlap": signature.overlap,
    "predictor_roc": prediction.roc,
    "predictor_fit": prediction.fit,
    "predictor_survival": prediction.survival,
    "predictor_calibration": prediction.calibration,
    "predictor_panels": prediction.panels,
    "predictor_weights": weights.predictor,
    "transfer": transfer.transfer,
}


def save_all(
    sheets: Iterable[tuple[str, Sheet | None]],
    folder: Path,
    vector_format: str,
    simulated: bool,
    about: str = "",
) -> None:
    """Replace each named figure. One that has nothing to show leaves no file, old or new."""
    small_print = " ".join(filter(None, ["SIMULATED data." * simulated, about]))
    for name, sheet in sheets:
        for kind in FORMATS:
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
        if sheet:
            sheet.save(folder / name, vector_format, small_print)
