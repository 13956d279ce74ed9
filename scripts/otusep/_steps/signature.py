"""Fit one model's log-contrast signature and write its tables."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from otusep._files import read_record, write_json, write_rows
from otusep._records import Design, Floats
from otusep._signature.fit import Settings, Signature, fit_signature, model_auc, out_of_fold
from otusep._signature.model import Model, Samples, log_softmax
from otusep._signature.wording import cautions, statement
from otusep._stats.folds import count_folds, draw_folds

log = logging.getLogger("otusep")

_COEFFICIENTS = ["class", "otu", "coefficient"]
_RATIOS = ["class", "otu_1", "otu_2", "coefficient"]
_CURVE = ["lambda", "deviance", "se", "n_ratios", "n_otus", "chosen"]
_SCORES = ["sample", "class", "score_class", "score", "probability", "oof_probability"]


def signature(
    *,
    design: Path,
    settings: dict[str, Any],
    seed: int,
    coefficients: Path,
    ratios: Path,
    curve: Path,
    scores: Path,
    facts: Path,
) -> None:
    if not settings["enabled"]:
        for path, header in (
            (coefficients, _COEFFICIENTS),
            (ratios, _RATIOS),
            (curve, _CURVE),
            (scores, _SCORES),
        ):
            write_rows(path, header, [])
        write_json(facts, {"enabled": False, "statement": "The signature is off.", "warnings": []})
        return
    wanted = Settings(float(settings["alpha"]), settings["lambda"], settings["folds"])
    study = read_record(design, Design)
    samples = Samples(study.clr, study.covariates, study.labels, study.subjects)
    rng = np.random.default_rng(seed)
    folds = draw_folds(study.labels, study.subjects, wanted.folds, rng)
    with threadpool_limits(1):
        fitted = fit_signature(samples, wanted, folds)
        log.info("λ = %s leaves %d log-ratios", fitted.penalty, fitted.model.n_ratios)
        held_out = out_of_fold(samples, wanted, rng)

    n_folds = count_folds(study.labels, study.subjects, wanted.folds) if fitted.curve else None
    warnings = cautions(fitted, held_out, wanted, n_folds)
    for warning in warnings:
        log.warning("%s", warning)
    _write_coefficients(coefficients, study, fitted.model)
    _write_ratios(ratios, study, fitted.model)
    _write_curve(curve, fitted)
    _write_scores(
        scores, study, samples, fitted.model, held_out.probabilities if held_out else None
    )
    write_json(
        facts,
        {
            "enabled": True,
            "lambda": fitted.penalty,
            "lambda_rule": wanted.rule if isinstance(wanted.rule, str) else "fixed",
            "lambda_min": fitted.curve.lambda_min if fitted.curve else None,
            "lambda_1se": fitted.curve.lambda_1se if fitted.curve else None,
            "lambda_max": fitted.lambda_max or None,
            "alpha": wanted.alpha,
            "folds": n_folds,
            "n_ratios": fitted.model.n_ratios,
            "n_otus": fitted.model.n_otus,
            "auc": model_auc(fitted.model, samples),
            "oof_auc": held_out.auc if held_out else None,
            "oof_baseline_auc": held_out.baseline_auc if held_out else None,
            "oof_folds": held_out.folds if held_out else None,
            "statement": statement(fitted, held_out, wanted, adjusted=len(study.terms) > 0),
            "warnings": warnings,
        },
    )


def _write_coefficients(path: Path, study: Design, model: Model) -> None:
    classes, otus = np.nonzero(model.coefficients)
    values = model.coefficients[classes, otus]
    order = np.lexsort((-values, classes))
    rows = zip(study.classes[classes[order]], study.otus[otus[order]], values[order], strict=True)
    write_rows(path, _COEFFICIENTS, rows)


def _write_ratios(path: Path, study: Design, model: Model) -> None:
    """Each log-ratio is turned so that its coefficient is positive."""
    rows = []
    for index in np.lexsort((-np.abs(model.ratio_coefficients), model.ratios[:, 0])):
        (group, *pair), value = model.ratios[index], model.ratio_coefficients[index]
        rows.append(
            [study.classes[group], *study.otus[pair if value > 0 else pair[::-1]], abs(value)]
        )
    write_rows(path, _RATIOS, rows)


def _write_curve(path: Path, fitted: Signature) -> None:
    rows = []
    if curve := fitted.curve:
        points = zip(curve.lambdas, curve.deviance, curve.se, fitted.sizes, strict=True)
        rows = [[at, mean, se, *size, at == fitted.penalty] for at, mean, se, size in points]
    write_rows(path, _CURVE, rows)


def _write_scores(
    path: Path, study: Design, samples: Samples, model: Model, held_out: Floats | None
) -> None:
    scores, probabilities = model.scores(samples), np.exp(log_softmax(model.logits(samples)))
    unseen = np.full_like(scores, np.nan) if held_out is None else held_out
    rows = (
        [sample, study.classes[label], group, scores[i, c], probabilities[i, c], unseen[i, c]]
        for i, (sample, label) in enumerate(zip(study.samples, study.labels, strict=True))
        for c, group in enumerate(study.classes)
    )
    write_rows(path, _SCORES, rows)
