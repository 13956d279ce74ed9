"""Seeded slices of benchmarks/implantation.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from implantation_designs import MIXED, MIXED_TWO, UNEVEN, Design, groups
from otusep._design.outcomes.classes import Classes
from otusep._questions.differ import reference

pytestmark = pytest.mark.filterwarnings("error")
EVEN = groups(40, 40)


def studies(design, source, count):
    return [design.draw(source, np.random.default_rng(seed)) for seed in range(count)]


@pytest.mark.parametrize(
    "design",
    [
        Design("counts", groups(200, 200), depth_ratio=10),
        Design("shares", groups(200, 200), depth_ratio=10, unit="shares"),
        Design("levels", groups(200, 200), depth_ratio=10, unit="levels"),
        Design("continuous", groups(250, 250), depth_ratio=30, kind="continuous"),
        Design("survival", groups(250, 250), depth_ratio=30, kind="survival"),
    ],
    ids=lambda design: design.name,
)
def test_depth_alone_finds_nothing_unless_matching_is_off(design, source, analyse, monkeypatch):
    nulls = studies(design, source, 8)
    assert sum(analyse(study).found.any() for study in nulls) <= 1
    monkeypatch.setattr(reference, "thinning_fractions", lambda depth, *_: np.ones(len(depth)))
    assert sum(analyse(study).found.any() for study in nulls[:6]) >= 4


@pytest.mark.parametrize(
    "design",
    [
        Design("4 against 4", groups(4, 4)),
        Design("unequal", groups(70, 10)),
        Design("three classes", groups(15, 15, 15)),
        Design("batches", EVEN, covariate="batch"),
        Design("confounder", EVEN, covariate="confounder"),
        Design("pairs", [[0, 1]] * 12),
        Design("mixed", MIXED_TWO),
        Design("uneven visits", UNEVEN),
        Design("cages", groups(5, 5, visits=5)),
    ],
    ids=lambda design: design.name,
)
def test_a_null_holds_its_level(design, source, analyse):
    results = [analyse(study) for study in studies(design, source, 30)]
    assert sum(result.found.any() for result in results) <= 4
    assert 0.015 < np.mean([np.mean(result.p[0] <= 0.05) for result in results]) < 0.07


def test_cages_taken_for_independent_mice_would_fail(source, analyse):
    nulls = studies(Design("cages", groups(5, 5, visits=5)), source, 10)
    assert sum(analyse(replace(s, subjects=np.arange(50))).found.any() for s in nulls) >= 8


@pytest.mark.parametrize(
    "design",
    [
        Design("one way", groups(80, 80), 0.2, one_way=True),
        Design("depth", groups(80, 80), 0.1, depth_ratio=4),
        Design("few taxa", groups(245, 245), 0.2, one_way=True, taxa=30),
        Design("mixed", MIXED, 0.1),
        Design("continuous", groups(100, 100), 0.1, kind="continuous"),
        Design("ordered", groups(60, 50, 30, 20), 0.1, kind="ordered"),
    ],
    ids=lambda design: design.name,
)
def test_implanted_changes_are_found_and_measured(design, source, analyse):
    rows = []
    for study in studies(design, source, 10):
        result, truth = analyse(study), study.effect
        row = max(0, len(result.contrasts) - 2)
        columns = {
            "changed": study.changed,
            "found": result.found.any(axis=0),
            "family": result.otu_p_adjusted <= 0.05,
            "covered": (result.ci_low[row] <= truth) & (truth <= result.ci_high[row]),
            "ratio": result.effect[row] / np.where(study.changed, truth, np.nan),
            "z": (result.effect[row] - truth) / result.se[row],
        }
        rows.append(pd.DataFrame(columns))
    taxa = pd.concat(rows)
    changed, others = taxa[taxa.changed], taxa[~taxa.changed]
    assert changed.found.mean() > 0.5
    assert others.found.sum() <= 0.12 * taxa.found.sum()
    assert others.family.sum() <= 2
    assert changed.covered.mean() > 0.85 and others.covered.mean() > 0.9
    assert changed.ratio.median() == pytest.approx(1, abs=0.1)
    assert 0.8 < taxa.z.std() < 1.15


def test_a_pair_that_does_not_differ_finds_nothing_beside_pairs_that_do(source, analyse):
    results = [analyse(s) for s in studies(Design("", groups(40, 40, 40), 0.3), source, 15)]
    assert all(result.found[1:].sum() > 20 for result in results)
    assert sum(result.found[0].any() for result in results) <= 2


def test_baxter_finds_the_oral_bacteria_in_cancer(shared, analyse):
    from implantation import BAXTER, plain, read

    counts = read(shared / "data" / BAXTER)
    dx = read(shared / "data/baxter/metadata.tsv")["dx"][counts.index]
    names = np.array(["normal", "adenoma", "cancer"])
    labels = pd.Index(names).get_indexer(dx)
    outcome = Classes("dx", names, labels, labels.astype(float))
    result = analyse(replace(plain(counts.to_numpy(float), labels), outcome=outcome))
    assert result.contrasts == ["adenoma vs normal", "cancer vs normal", "cancer vs adenoma", "any"]
    assert not result.found[0].any()
    oral = counts.columns.get_indexer(["Otu000105", "Otu000310", "Otu000281", "Otu000264"])
    assert set(np.argsort(result.otu_p_adjusted)[:4]) == set(oral)
    assert (result.ci_low[1, oral] > 2).all()
