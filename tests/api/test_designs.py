"""Time courses, factorials, cages and loads with a planted truth, through `associate`."""

import numpy as np
import pandas as pd
import pytest

from otusep import StudyWarning, associate, separate
from project import OFF

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::otusep.StudyWarning")]
QUIET = {"confounders": {"enabled": False}, "variance": {"confidence": 0.99}}
N_TAXA = 40


def study(columns, planted, *, alike=None, noise=0.4, seed=0):
    """`planted` gives some taxa's log2 fold changes. Samples that are `alike` share a community."""
    rng, samples = np.random.default_rng(seed), pd.DataFrame(columns).rename(index="s{:03}".format)
    logs = rng.normal(0, 1, N_TAXA) + rng.normal(0, noise, (len(samples), N_TAXA))
    for unit in alike or []:
        codes = pd.factorize(samples[unit])[0]
        logs += rng.normal(0, 0.8, (codes.max() + 1, N_TAXA))[codes]
    for taxon, change in planted.items():
        logs[:, taxon] += np.log(2) * np.asarray(change)
    amounts = np.exp(logs)
    counts = [rng.multinomial(8000, row / row.sum()) for row in amounts]
    return pd.DataFrame(counts, samples.index).add_prefix("t"), samples.assign(
        cells=amounts.sum(axis=1)
    )


def block(table, term, contrast, at=""):
    rows = table[
        (table.term == term) & (table.contrast == contrast) & (table["at"].fillna("") == at)
    ]
    return rows.set_index("otu")


def assert_finds(rows, **effects):
    assert set(effects) <= set(rows.index[rows.found]) and rows.found.sum() <= len(effects) + 1
    for otu, effect in effects.items():
        assert effect - 2.5 < rows.ci_low[otu] < effect < rows.ci_high[otu] < effect + 2.5


PERSON, WEEK = np.arange(90) // 3, np.tile([0, 4, 8], 30)
DRUG = PERSON % 2
TRIAL = {"person": PERSON, "week": WEEK, "arm": np.array(["control", "drug"])[DRUG]}
PLANTED = {0: DRUG * WEEK * 3 / 8, 1: 3 * DRUG, 2: 2 * (WEEK > 0), 3: 3 * DRUG + 2 * (WEEK > 0)}


@pytest.fixture(scope="module")
def trial():
    counts, samples = study(TRIAL, PLANTED, alike=["person"])
    came = np.arange(90) % 13 != 5
    return counts[came], samples[came]


def test_a_small_trial_says_once_what_it_cannot_test_and_what_it_could_have_found():
    person, week = np.arange(32) // 4, np.arange(32) % 4
    columns = {"person": person, "week": week, "arm": np.array(["control", "drug"])[person % 2]}
    with pytest.warns(StudyWarning) as caught:
        table = associate(*study(columns, {}), "arm", time="week", subject="person", **QUIET)
    (untested,) = (str(w.message) for w in caught if w.message.code == "few-subjects")
    assert "'change in control at 1'" in untested and "and 4 more: with 4 subjects" in untested
    assert "At best (drug vs control: difference in change at week " in table.attrs["statement"]


def test_a_trial_tells_unequal_changes_from_differences_and_shared_changes(trial):
    table = associate(*trial, "arm", time="week", subject="person", **QUIET)
    assert_finds(block(table, "interaction", "drug vs control", "8"), t0=3)
    assert_finds(block(table, "change", "control", "4"), t2=2, t3=2)
    assert_finds(block(table, "change", "drug", "8"), t0=3, t2=2, t3=2)
    assert block(table, "outcome", "drug vs control").found[["t1", "t3"]].all()
    joined = block(table, "interaction", "drug vs control", "any")
    assert joined.found[["t0", "t1", "t2", "t3"]].tolist() == [True, False, False, False]
    assert joined.effect.isna().all()
    assert "change differently over week" in table.attrs["statement"]


def test_the_set_over_time_is_the_one_whose_change_differs(trial):
    result = separate(*trial, "arm", time="week", subject="person", **OFF, **QUIET)
    assert result.selected[0] == "t0" and result.predictor is None


def test_a_single_class_gives_its_change_alone(trial):
    table = associate(*trial, "arm", classes=["drug"], time="week", subject="person", **QUIET)
    assert set(table.term) == {"change"}
    assert_finds(block(table, "change", "drug", "8"), t0=3, t2=2, t3=2)


def test_irregular_dates_give_a_trend():
    days = np.random.default_rng(1).permutation(200)[:90]
    dates = (pd.Timestamp("2021-01-01") + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")
    progress = (days - days.min()) / np.ptp(days)
    counts, samples = study(TRIAL | {"date": dates}, {0: 4 * DRUG * progress, 1: 3 * progress})
    table = associate(counts, samples, "arm", time="date", subject="person", **QUIET)
    assert_finds(block(table, "interaction", "drug vs control", "trend"), t0=4)
    assert_finds(block(table, "change", "control", "trend"), t1=3)


def test_by_gives_each_levels_effect_and_their_difference():
    fat, mutant = np.arange(80) % 2, np.arange(80) // 40
    columns = {"diet": np.array(["chow", "fat"])[fat], "type": np.array(["a", "b"])[mutant]}
    counts, samples = study(columns, {0: -3 * fat * mutant, 1: 3 * fat + 3 * mutant, 2: 2 * mutant})
    table = associate(counts, samples, "diet", by="type", **QUIET)
    assert_finds(block(table, "within", "fat vs chow", "a"), t1=3)
    assert_finds(block(table, "within", "fat vs chow", "b"), t0=-3, t1=3)
    assert_finds(block(table, "interaction", "fat vs chow", "b vs a"), t0=-3)


def test_mice_are_paired_within_their_cages():
    rows = np.arange(64)
    columns = {"cage": rows // 8, "mouse": rows // 2 % 4, "phase": np.array(["a", "b"])[rows % 2]}
    counts, samples = study(
        columns | {"id": rows // 2}, {0: 0.6 * (rows % 2)}, alike=["cage", "id"], noise=0.15
    )
    nested, outer = (
        associate(counts, samples, "phase", subject=unit, **QUIET).set_index("otu")
        for unit in (["cage", "mouse"], "cage")
    )
    assert nested.index[nested.found].tolist() == ["t0"]
    assert nested.p["t0"] < outer.p["t0"] / 10


def test_loads_and_spike_ins_show_a_change_that_all_taxa_share():
    ill = np.arange(40) % 2
    counts, samples = study(
        {"group": np.array(["a", "b"])[ill]}, dict.fromkeys(range(2, N_TAXA), -2 * ill), noise=0.25
    )
    shares = associate(counts, samples, "group", **QUIET).set_index("otu")
    assert_finds(shares, t0=2, t1=2)
    for scale in ({"load": "cells"}, {"spike_in": ["t0", "t1"]}):
        rows = associate(counts, samples, "group", **scale, **QUIET).set_index("otu")
        fallen = rows.drop(["t0", "t1"], errors="ignore")
        assert fallen.found.all() and fallen.effect.median() == pytest.approx(-2, abs=0.2)
        assert rows.found.sum() == N_TAXA - 2 and "relative" not in set(rows.scale)
