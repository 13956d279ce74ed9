"""What `otusep init` proposes of a study's design, and its flags."""

import re

import numpy as np
import pytest
import yaml

from advice import sheet_of, simulate
from otusep._cli.commands import main
from otusep._settings.config import load_config

ROW = np.arange(48)
TRIAL = sheet_of(48, person=[f"p{i}" for i in ROW // 4])


@pytest.fixture
def init(tmp_path):
    def init(sheet, *flags, counts=None, outcome="group"):
        """The config's keys, and its text."""
        files = [tmp_path / name for name in ("counts.tsv", "sheet.tsv", "config.yaml")]
        counts = simulate(TRIAL, person=0.6) if counts is None else counts
        for table, path in zip((counts, sheet), files, strict=False):
            table.rename_axis("sample").to_csv(path, sep="\t")
        table, samples, config = map(str, files)
        main(["init", table, samples, "--outcome", outcome, "--force", "-o", config, *flags])
        return yaml.safe_load(files[2].read_text()), files[2].read_text()

    return init


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"visit": ["V1", "V2", "V3", "V10"]}, {"time": "visit"}),
        ({"day": [-3, 0, 2, 5]}, {"time": "day"}),
        ({"day": [-3, 0, 2, 5], "x": ["pre", "pre", "post", "post"]}, {"time": "x"}),
        ({"day": [7, 14, 21, 49]}, {}),
        ({"age_years": [1, 2, 3, 4]}, {}),
    ],
)
def test_time_is_set_where_subjects_are_followed_from_a_baseline(init, columns, expected):
    keys, _ = init(TRIAL.assign(**{name: cells * 12 for name, cells in columns.items()}))
    assert keys["subject"] == "person"
    assert {key: keys[key] for key in ("time", "baseline") if key in keys} == expected


@pytest.mark.parametrize("flags", [[], ["--time", "phase"]])
def test_named_visits_are_ordered_by_their_days(init, flags):
    phases = ["screening", "baseline", "on", "off"]
    keys, text = init(TRIAL.assign(phase=phases * 12, day=ROW % 4 * 7 + ROW // 16), *flags)
    assert (keys["time"], keys["baseline"]) == ("phase", ["screening", "baseline"])
    assert keys["keep"] == {"phase": phases} and "is not known" not in text


def test_what_only_the_user_can_decide_is_offered_and_runs(init):
    sheet = TRIAL.assign(
        day=[7, 14, 21, 49] * 12, strain=ROW // 4 % 2, cells_per_g=1e9 * (1 + ROW * 7 % 48)
    )
    keys, text = init(sheet)
    offers = dict(re.findall(r"(?m)^# (time|by|load): (\w+)$", text))
    assert offers == {"time": "day", "by": "strain", "load": "cells_per_g"}
    for key, column in offers.items():
        assert key not in keys and init(sheet, f"--{key}", column)[0][key] == column


def test_the_flags_become_keys(init):
    sheet = TRIAL.assign(pen=ROW // 8, week=[-1, 0, 4, 8] * 12, site=["a, b"] * 44 + ["c"] * 4)
    flags = ["--subject", "pen", "person", "--time", "week", "--baseline", "-1"]
    keys, _ = init(sheet, *flags, '--keep=site="a, b"', "--keep=week!=0", "--keep", "week<=4")
    assert (keys["subject"], keys["time"], keys["baseline"]) == (["pen", "person"], "week", ["-1"])
    assert keys["keep"] == {"site": ["a, b"], "week": {"not": ["0"], "max": "4"}}
    assert init(sheet, "--keep", "group=a", "--time", "week")[0]["classes"] == ["a"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--keep", "person"], "COLUMN=VALUES"),
        (["--keep", "person=p1", "--keep", "person!=p2"], "not both"),
        (["--keep", "person=q1"], "has no value 'q1'"),
        (["--time", "persn"], "Did you mean 'person'"),
        (["--baseline", "0"], "needs `time`"),
    ],
)
def test_flags_that_cannot_work_are_refused(init, flags, message):
    with pytest.raises(SystemExit, match=message):
        init(TRIAL, *flags)


@pytest.mark.parametrize(
    ("name", "levels", "kind"),
    [
        ("y", range(1, 7), "classes"),
        ("treatment", range(11, 17), "classes"),
        ("score", range(1, 7), "ordered"),
        ("y", (0, 5, 10, 20, 40, 80), "ordered"),
        ("y", [f"{i}.5%" for i in range(6)], "continuous"),
    ],
)
def test_codes_are_not_taken_for_a_scale(init, name, levels, kind):
    assert init(TRIAL.assign(**{name: [*levels] * 8}), outcome=name)[0]["outcome_type"] == kind


def test_only_codes_that_can_mean_nothing_else_are_set_as_missing(init):
    bmi = [-999, 99, "None", *(20 + ROW[3:] * 7 % 48 / 4)]
    assert init(TRIAL.assign(bmi=bmi))[0]["input"]["missing"] == [-999, 99, "None"]
    sheet = TRIAL.assign(bmi=bmi, weight=ROW + 60, group=["None"] * 24 + ["drug"] * 24)
    keys, text = init(sheet)
    assert (keys["input"]["missing"], keys["classes"]) == ([-999], ["None", "drug"])
    assert "it has 'None', '99' among its numbers): 'bmi'" in text


def test_every_column_is_named_and_the_confounder_is_first(init):
    rng = np.random.default_rng(0)
    idle = {f"x{i}_": rng.normal(size=48).round(2) for i in range(35)}
    odd = {"same": "k", "note": [f"n{i}" for i in ROW], "lane": ROW // 24, "void": None}
    sheet = sheet_of(48, **idle, **odd, smoker=(ROW > 23) ^ (ROW % 6 == 0))
    counts = simulate(sheet, noise=0.4)
    counts.loc[sheet.smoker, :"otu05"] *= 6
    _, text = init(sheet, counts=counts)
    models = text.partition("models:")[2]
    assert all(name in models for name in sheet.columns.drop("group"))
    assert re.findall(r"#   - (\w+)  # (SUSPECT)?", models)[0] == ("smoker", "SUSPECT")


def test_what_init_leaves_out_is_counted(init):
    counts = simulate(TRIAL, person=0.6, depth=50_000)
    counts.iloc[:2] //= 500
    keys, text = init(TRIAL, counts=counts)
    assert keys["filter"] == {"min_reads": 1000}
    assert "Left out: 2 samples, fewer than 1,000 reads" in text and "Left out: nothing" not in text


def test_over_a_tenth_of_the_samples_are_not_left_out_unasked(init):
    counts = simulate(TRIAL, person=0.6, depth=50_000)
    counts.iloc[::8] //= 500
    keys, text = init(TRIAL, counts=counts)
    assert "filter" not in keys and "To go on with 42 of the 48 samples" in text
    assert re.findall(r"(?m)^# filter: {min_reads: (\d+)}$", text) == ["1000", "1"]


def test_each_answer_to_an_open_question_loads_when_it_is_uncommented(init):
    _, text = init(TRIAL.assign(day=[-3, 0, 2, 5] * 12))
    answers = re.findall(r"(?m)^# (baseline: .*)$", text)
    configs = [yaml.safe_load(text.replace(f"# {line}\n", f"{line}\n")) for line in answers]
    assert [load_config(each, "test")["baseline"] for each in configs] == [["-3"], ["-3", "0"]]
