"""The log-contrast signature: its coefficients, its choice of λ, its ROC and its overlap."""

from typing import Any

import numpy as np

from otusep._drawing.grid import grid
from otusep._drawing.plate import MOST_ROWS, Key, Plate
from otusep._drawing.style import BASELINE, BLUE, GREY, INK, RED, class_dots, swatch
from otusep._drawing.ticks import log_x
from otusep._drawing.view import ModelView, columns_of, numbers, of_screened
from otusep._questions.predict.figures.prediction import mean_roc, roc_table
from otusep._questions.predict.figures.weights import by_weight, lollipops
from otusep._stats.held_out import comparable_blocks


@of_screened
def coefficients(model: ModelView) -> Plate | None:
    title, label = "Coefficients of the signature", "coefficient of the log abundance"
    label = "coefficient of the change in log abundance" if model.screened_changes else label
    return lollipops(model, model.tables["signature"], "coefficient", title, label, MOST_ROWS)


@of_screened
def tuning(model: ModelView) -> Plate | None:
    """Draw the deviance along λ; for an empty signature too, as it shows why that is empty."""
    rows, facts = model.tables["signature_cv"], model.documents["signature"]
    if not rows:
        return None
    penalty, deviance, se = (numbers(rows, column) for column in ("lambda", "deviance", "se"))
    chosen: dict[str, Any] = {"color": RED, "linewidth": 1.4}
    lowest: dict[str, Any] = {"color": INK, "linestyle": ":", "linewidth": 1.2}
    keys: list[Key] = [
        ("mean ± 1 SE", swatch(BLUE, 0.25)),
        (f"chosen ({facts['lambda_rule']}): λ = {facts['lambda']:.3g}", chosen),
        (f"lowest: λ = {facts['lambda_min']:.3g}", lowest),
    ]
    title = f"Choice of the signature's penalty, by {facts['folds']}-fold cross-validation"
    plate = Plate(title, columns_of(rows, "lambda", "deviance", "se", "n_otus"), keys)
    loss, size = plate.panels(["", ""], "penalty λ (log scale)", height=1.6, least=2, most=3)
    loss.set_ylabel("held-out deviance")
    size.set_ylabel(model.nouns)
    loss.fill_between(penalty, deviance - se, deviance + se, color=BLUE, alpha=0.25, linewidth=0)
    loss.plot(penalty, deviance, color=BLUE)
    size.step(penalty, numbers(rows, "n_otus"), where="mid", color=GREY)
    size.locator_params("y", nbins=3, integer=True)
    for axes in (loss, size):
        axes.axvline(facts["lambda"], **chosen)
        axes.axvline(facts["lambda_min"], **lowest)
        log_x(axes, penalty.min(), penalty.max())
    return plate


@of_screened
def roc(model: ModelView) -> Plate | None:
    if model.kind != "classes" or not model.tables["signature"]:
        return None
    held_out = bool(model.tables["signature_scores"][0]["oof_probability"])
    classes = model.design.groups.tolist()
    curves, keys, design = {}, list[Key](), model.design
    rows = model.tables["signature_scores"]
    column = "oof_probability" if held_out else "probability"
    scores = numbers(rows, column).reshape(len(design.samples), -1)
    folds = numbers(rows, "fold")[:: len(classes)].astype(int) if held_out else 0 * design.labels
    blocks = comparable_blocks(design.outcome, folds, design.studies)
    for c, look in list(enumerate(class_dots(model.palette, 3.5)))[len(classes) == 2 :]:
        x, y = curves[classes[c], "signature"] = mean_roc(scores, design.labels, blocks, [c])
        text = f"{model.class_labels[c]}: AUC {np.trapezoid(y, x):.2f}"
        keys.append((text, look | {"linestyle": "-"}))

    samples = "held-out samples" if held_out else "training samples (optimistic)"
    plate = Plate(f"ROC of the signature, on {samples}", roc_table(curves), keys)
    (axes,) = plate.squares(x="1 − specificity", y="sensitivity")
    axes.plot([0, 1], [0, 1], **BASELINE)
    for (x, y), (_, style) in zip(curves.values(), keys, strict=True):
        axes.plot(x, y, markevery=0.2, **style)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return plate


@of_screened
def overlap(model: ModelView) -> Plate | None:
    if not (weighted := by_weight(model.tables["signature"], "coefficient")):
        return None
    separable = {row["otu"]: row["rank"] for row in model.tables["ranking"][: model.summary.k]}
    signature = {otu: str(place) for place, otu in enumerate(weighted, 1)}
    otus = sorted(
        separable | signature, key=lambda otu: not (otu in separable and otu in signature)
    )
    title = f"In both the separable set and the signature: {len(separable.keys() & signature)}"
    sets = {
        f"separable ({len(separable):,})": separable,
        f"signature ({len(signature):,})": signature,
    }
    return grid(title, otus, model.labels, sets)


FIGURES = {
    "signature_coefficients": coefficients,
    "signature_cv": tuning,
    "signature_roc": roc,
    "signature_overlap": overlap,
}
