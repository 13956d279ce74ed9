"""How well the predictor does on held-out samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.intervals import normal_quantile
from otusep._base.records import Floats, Ints
from otusep._base.wording import counted
from otusep._drawing.binned import THIRDS, bin_means, kaplan_meier, quantile_groups
from otusep._drawing.shapes import MOST_POINTS, boxes, spread
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    log_x,
    name_rows,
    segments,
    swatch,
    widest,
    write_beside,
)
from otusep._drawing.style import BASELINE, BLUE, GREY, INK, RED, class_dots, dots, shades
from otusep._drawing.view import ModelView, numbers
from otusep._model.outcomes.survival import Survival
from otusep._stats.held_out import CHANCE, Block, comparable_blocks

SIDE = 3.4
DIAGONAL: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1}
ALONE: dict[str, Any] = BASELINE | {"color": INK}


class HeldOut(NamedTuple):
    """In the order of the design's samples."""

    predictions: Floats  # (n, K)
    baseline: Floats  # (n, K), by the covariates alone
    folds: Floats  # (n,)


def _held_out(model: ModelView, *kinds: str) -> HeldOut | None:
    """Read the held-out predictions. None if there are none, or the outcome is of another kind."""
    rows, n = model.tables["predictor_scores"], len(model.design.samples)
    if model.kind not in kinds or not rows:
        return None
    own, baseline, folds = (
        numbers(rows, c).reshape(n, -1) for c in ("prediction", "baseline", "fold")
    )
    return HeldOut(own, baseline, folds[:, 0])


def mean_roc(scores: Floats, labels: Ints, blocks: list[Block], classes: list[int]) -> Floats:
    """Average the curves (2, points) of one class against the rest, over blocks and `classes`.

    The other classes weigh equally, so the area over all classes is the mean Hand–Till AUC.
    """
    curves, shares = [], []
    for rows, _, weight in blocks:
        own, truth = scores[rows], labels[rows]
        weights = 1 / np.bincount(truth)[truth]
        present = [c for c in classes if c in truth]
        curves += [roc_curve(truth == c, own[:, c], weights) for c in present]
        shares += [weight / len(present) for _ in present]
    if not curves:  # no study compares this class with another
        return np.full((2, 2), np.nan)
    corners = np.unique(np.concatenate([x for x, _ in curves]).round(9))
    at = np.add.outer(corners, [-1e-9, 1e-9]).ravel()  # both ends of each vertical step
    heights = np.average([np.interp(at, *curve) for curve in curves], axis=0, weights=shares)
    return np.array([at.clip(0, 1), heights])


def roc_curve(truth: NDArray[np.bool_], score: Floats, weights: Floats | float = 1.0) -> Floats:
    """Compute the false and true positive rates, by falling score. Tied samples make one step."""
    step = np.unique(-score, return_inverse=True)[1] + 1
    sums = np.cumsum([np.bincount(step, weights * side) for side in (~truth, truth)], axis=1)
    return sums / sums[:, -1:]


def _area(curve: Floats) -> float:
    return float(np.trapezoid(curve[1], curve[0]))


def roc(model: ModelView) -> Sheet | None:
    if not (held := _held_out(model, "classes")):
        return None
    labels, every = model.design.labels, list(range(len(model.palette)))
    binary, adjusted = len(every) == 2, model.summary.predictor_baseline_auc > CHANCE
    blocks = comparable_blocks(model.design.outcome, held.folds.astype(int), model.design.studies)
    lines, keys = [], list[Key]()
    for c, look in list(enumerate(class_dots(model.palette, 5)))[binary:]:
        look = {"color": BLUE} if binary else look | {"linestyle": "-"}
        own, alone = (mean_roc(s, labels, blocks, [c]) for s in (held.predictions, held.baseline))
        lines.append((look, own))
        key = f"{'predictor' if binary else model.class_labels[c]}: {_area(own):.3f}"
        if adjusted:  # each class beside its own baseline, which differs from the mean of all
            lines.append((ALONE | {"color": look["color"]}, alone))
            key += f", against {_area(alone):.3f}"
        keys.append((key, look))
    keys += [("covariates alone", ALONE)] * adjusted
    which = f"for {model.class_labels[1]}" if binary else "for each class"
    title = f"Held-out ROC {which}, with its AUC: means of {held.folds.max():.0f} folds"
    sheet = Sheet(title, 6, SIDE + AXIS, [*keys, ("chance", DIAGONAL)])
    axes = sheet.panel(0.7, 0, SIDE, SIDE, "1 − specificity", "sensitivity")
    axes.plot([0, 1], [0, 1], **DIAGONAL)
    for look, (x, y) in lines:
        axes.plot(x, y, markevery=0.2, **look)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return sheet


def calibration(model: ModelView) -> Sheet | None:
    if not (held := _held_out(model, "classes")):
        return None
    labels, count = model.design.labels, len(model.palette)
    line: dict[str, Any] = {"linestyle": "-", "linewidth": 1}
    looks = [look | line for look in class_dots(model.palette, 5)]
    shown = range(count == 2, count)
    keys: list[Key] = [(model.class_labels[c], looks[c]) for c in shown]
    keys += [(f"{model.level} interval", dots(GREY, "|", 10)), ("perfect", DIAGONAL)]
    sheet = Sheet("Calibration of the predictor, on held-out samples", 6, SIDE + AXIS, keys)
    axes = sheet.panel(0.7, 0, SIDE, SIDE, "predicted probability", "share that is of the class")
    axes.plot([0, 1], [0, 1], **DIAGONAL)
    bins, z = (
        int(np.clip(len(labels) // (8 * count**2), 3, 10)),
        normal_quantile(model.summary.confidence),
    )
    for c in shown:
        x, y, n = bin_means(held.predictions[:, c], (labels == c).astype(float), bins)
        centre, half = y + z**2 / (2 * n), z * np.sqrt(y * (1 - y) / n + (z / (2 * n)) ** 2)
        low, high = (centre + np.array([[-1], [1]]) * half) / (1 + z**2 / n)  # Wilson's
        segments(axes, x, low, x, high, colors=looks[c]["color"], linewidths=1, alpha=0.6)
        axes.plot(x, y, **looks[c])
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return sheet


def fit(model: ModelView) -> Sheet | None:
    if not (held := _held_out(model, "continuous", "ordered")):
        return None
    predicted, name = held.predictions[:, 0], model.outcome_name
    title = f"Held-out predictions of {name}: concordance {model.summary.predictor_auc:.3f}"
    if model.kind == "ordered":
        return _by_level(model, predicted, title)
    values, look = model.design.outcome.values, dots(BLUE, size=4, alpha=0.5, markeredgewidth=0)
    trend: dict[str, Any] = {"color": RED, "marker": "o", "markersize": 4}
    keys = [("a sample", look), ("means of equal groups", trend), ("perfect", DIAGONAL)]
    sheet = Sheet(title, 6, SIDE + AXIS, keys)
    axes = sheet.panel(0.7, 0, 1.3 * SIDE, SIDE, f"predicted {name}", f"observed {name}")
    axes.plot(predicted, values, rasterized=len(values) > MOST_POINTS, **look)
    axes.plot(*bin_means(predicted, values, int(np.clip(len(values) // 25, 2, 10)))[:2], **trend)
    axes.plot(*[[predicted.min(), predicted.max()]] * 2, **DIAGONAL)
    axes.locator_params(nbins=5)
    return sheet


def _by_level(model: ModelView, predicted: Floats, title: str) -> Sheet:
    names = [f"{c}: {name}" for c, name in enumerate(model.sized_class_labels)]
    perfect = dots(RED, "|", 22, markeredgewidth=2)
    left, height, at = (
        widest(names) + 0.1,
        max(0.3, 1.5 / len(names)) * len(names),
        np.arange(len(names)),
    )
    sheet = Sheet(
        title, left + 5, height + AXIS, [("the true level", perfect | {"markersize": 10})]
    )
    axes = sheet.panel(left, 0, 4.8, height, "predicted level")
    name_rows(axes, names)
    for c, colour in enumerate(model.palette):
        spread(axes, boxes, predicted[model.design.labels == c, None], np.array([c]), 0.5, colour)
    axes.plot(at, at, **perfect)
    axes.grid(axis="x")
    return sheet


def survival(model: ModelView) -> Sheet | None:
    outcome = model.design.outcome
    if not (held := _held_out(model, "survival")) or not isinstance(outcome, Survival):
        return None
    thirds = np.empty(len(held.folds), np.int64)
    for fold in np.unique(held.folds):  # the scores of two folds come from different models
        thirds[held.folds == fold] = quantile_groups(held.predictions[held.folds == fold, 0], 3)
    present, palette = np.unique(thirds).tolist(), shades(3)
    keys: list[Key] = [
        (
            f"{THIRDS[t]}: {counted(int(outcome.events[thirds == t].sum()), 'event')}",
            {"color": palette[t]},
        )
        for t in present
    ]
    left, table = widest(THIRDS) + 0.35, ROW * (len(present) + 1)
    title = f"Survival by held-out risk: concordance {model.summary.predictor_auc:.3f}"
    sheet = Sheet(title, left + 5.9, 2.8 + AXIS + table, [*keys, ("censored", dots(GREY, "|"))])
    axes = sheet.panel(left, 0, 5.6, 2.8, model.outcome_name, "share without the event")
    kaplan_meier(axes, outcome, thirds, censored=True)
    axes.locator_params("x", nbins=6)
    times = [time for time in axes.get_xticks() if 0 <= time <= outcome.values.max()]

    below = sheet.panel(left, 2.8 + AXIS, 5.6, table)
    below.set(xlim=axes.get_xlim(), ylim=(len(present) - 0.5, -1.5))
    below.set_axis_off()
    write_beside(below, ["at risk", *(THIRDS[t] for t in present)], first=-1, gap=0.3)
    for row, third in enumerate(present):
        for time in times:
            at_risk = np.count_nonzero(outcome.values[thirds == third] >= time)
            below.text(time, row, f"{at_risk:,}", ha="center", va="center")
    return sheet


def panels(model: ModelView) -> Sheet | None:
    rows, summary = model.tables["predictor_panels"], model.summary
    if len(rows) < 2:
        return None
    size, auc, low, high = (numbers(rows, c) for c in ("n_otus", "auc", "ci_low", "ci_high"))
    baseline, used = summary.predictor_baseline_auc, dots(RED, size=8)
    keys: list[Key] = [
        (f"the saved predictor: {summary.predictor_auc:.3f}", used),
        (f"{'covariates alone' if model.facts.covariates else 'chance'}: {baseline:.3f}", BASELINE),
        (f"{model.level} interval", swatch(BLUE, 0.25)),
    ]
    sheet = Sheet(f"Held-out {model.measure} by the number of {model.nouns}", 6.5, 2.8 + AXIS, keys)
    axes = sheet.panel(
        0.7, 0, 5.6, 2.8, f"at most so many {model.nouns} (log scale)", model.measure
    )
    axes.fill_between(size, low, high, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(size, auc, color=BLUE, marker=".")
    axes.axhline(baseline, **BASELINE)
    n_used = len({row["otu"] for row in model.tables["predictor"]})
    same = np.flatnonzero(np.abs(auc - summary.predictor_auc) < 1e-9)
    own = same[np.abs(size[same] - n_used).argmin()] if len(same) else -1
    axes.plot(size[own], summary.predictor_auc, **used)
    log_x(axes, size[0], size[-1])
    axes.grid(axis="y")
    return sheet
