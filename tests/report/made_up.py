"""A model's results of any size, made up without running the statistics."""

from types import SimpleNamespace

import numpy as np

from otusep._figures.labels import otu_labels
from otusep._figures.matrix import Ordered
from otusep._figures.view import ModelView, named_count
from otusep._outcomes.classes import Classes
from otusep._records import Design

AWKWARD_CLASSES = ["_control", "$5 or $10", "здоровый", "a very long class name " * 4]


def rows(**columns):
    cells = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(str, row), strict=True)) for row in cells]


def awkward_taxa(m, rng):
    """400-letter ids with a common start, long taxa, and names that matplotlib treats as code."""
    taxa = {"_first": "", r"$\broken{$": ""}
    while len(taxa) < m:
        sequence = "TACGGAGGAT" + "".join(rng.choice(list("ACGT"), 390))
        taxa[sequence] = "unclassified Peptostreptococcaceae_incertae_sedis" * (len(taxa) % 3 > 0)
    return taxa


def model(k=2, m=30, sizes=(20, 20), awkward=False, method="joint", **changes):
    rng = np.random.default_rng(1)
    taxa = awkward_taxa(m, rng) if awkward else {f"otu{j:03}": "" for j in range(m)}
    classes = [*AWKWARD_CLASSES * awkward, *(f"class {c}" for c in range(20))][: len(sizes)]
    labels, ranked = np.repeat(np.arange(len(sizes)), sizes), list(taxa)
    n, rank = len(labels), np.arange(1, m + 1)
    logs = rng.normal(size=(n, m)) + rng.normal(size=(len(sizes), m))[labels]
    design = Design(
        samples=np.array([f"s{i}" for i in range(n)]),
        otus=np.array(sorted(taxa)),
        terms=np.array(["age"]),
        clr=logs - logs.mean(axis=1, keepdims=True),
        outcome=Classes("dx", np.array(classes), labels, labels.astype(float)),
        covariates=rng.normal(size=(n, 1)),
        subjects=np.arange(n),
    )
    s = 0.8 - 0.03 * np.abs(np.log(rank[1:] / k))
    se = np.where(rank[1:] <= max(100, k), 0.02, np.nan)
    half = 1.96 * se if method == "joint" else 0.01
    auc = 0.9 - np.add.outer(rank, rank) / (6 * m)
    np.fill_diagonal(auc, np.nan)
    top, penalty = named_count(k, m), np.geomspace(0.3, 0.01, 20)
    fields = {
        "design": design,
        "labels": otu_labels(taxa),
        "summary": {
            **{"model": "M", "covariates": "age", "k": k, "k_knee": min(2 * k, m)},
            **{"separability": 0.8, "baseline_auc": 0.6, "gain": 0.2, "verdict": "evidence"},
            **{"confidence": 0.95, "ci_method": method, "ci_low": 0.79, "ci_high": 0.81},
            **{"joint_ci_low": 0.76, "joint_ci_high": 0.84, "p_value": 0.05},
            **{"p_separability": 0.1, "cv_separability": 0.75, "cv_baseline": 0.58},
        },
        "ranking": rows(
            rank=rank,
            otu=ranked,
            score=np.linspace(0.75, 0.6, m),
            selection_frequency=np.linspace(1, 0, m),
            p_adjusted=np.linspace(0.05, 1, m),
            highest_in=rng.choice(classes, m),
            rank_low=(rank + 1) // 2,
            rank_high=np.minimum(2 * rank, m),
        ),
        "separability": rows(
            k=rank[1:], separability=s, ci_low=s - half, ci_high=s + half, se_joint=se
        ),
        "permutations": rows(
            top_score=rng.normal(0.65, 0.02, 19),
            separability=rng.normal(0.7, 0.05, 19),
            baseline=rng.normal(0.6, 0.01, 19),
        ),
        "matrix": Ordered(auc, 1, auc[:top, :top]),
        "facts": {"lambda": 0.1, "lambda_min": 0.05, "lambda_rule": "1se", "folds": 10},
        "signature": [
            {"class": rng.choice(classes), "otu": otu, "coefficient": str(rng.normal())}
            for otu in ranked[1 : k + 2]
        ],
        "signature_cv": rows(
            **{"lambda": penalty},
            deviance=1 + np.log(penalty / 0.05) ** 2 / 10,
            se=[0.05] * 20,
            n_otus=range(20),
        ),
        "signature_scores": [
            {
                "class": classes[label],
                "score_class": name,
                "probability": str(float(label == c)),
                "oof_probability": f"{0.7 * rng.random() + 0.3 * (label == c):.1f}",
            }
            for label in labels
            for c, name in enumerate(classes)
        ],
        "seed": 1,
    }
    tables = fields | changes
    design, labels, summary, matrix, facts, seed = map(
        tables.pop, ("design", "labels", "summary", "matrix", "facts", "seed")
    )
    return ModelView(design, labels, SimpleNamespace(**summary), tables, matrix, facts, seed)


def result(model, name):
    """A `Conclusion`, as far as figures read it."""
    selected = [row["otu"] for row in model.ranking[: model.k]]
    summary = SimpleNamespace(**vars(model.summary) | {"model": name})
    return SimpleNamespace(summary=summary, selected=selected)
