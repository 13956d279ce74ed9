"""Time courses whose answer depends on how the times are read."""

import numpy as np
import pandas as pd
import pytest

from advice import run, simulate

QUICK = {"subject": "patient", "time": "day", "associations": {"opinions": []}}


def trial(days):
    """`days` has a row for each patient. The first half of them are in class a."""
    patients = np.repeat(np.arange(len(days)), len(days[0]))
    groups = np.where(patients < len(days) / 2, "a", "b")
    sheet = pd.DataFrame({"group": groups, "patient": patients, "day": np.ravel(days)})
    sheet.index = sheet.index.map("s{:03}".format)
    return sheet, simulate(sheet, features=20, patient=0.5)


def interactions(table):
    return table.query("term == 'interaction' and otu == 'otu00'").set_index("at")


@pytest.mark.parametrize(
    ("visits", "given"),
    [
        (["Day-14", "Day-7", "Day-1"], {"baseline": "Day-14"}),
        (["11.2020", "01.2021", "03.2021"], {}),
        (["15112020", "10012021", "05032021"], {}),
    ],
)
def test_a_rise_is_a_rise_however_the_visits_are_spelt(visits, given):
    sheet, counts = trial([visits] * 24)
    counts["otu00"] *= np.where(sheet.group == "b", np.tile([1, 4, 16], 24), 1)
    rows = interactions(run(counts, sheet, **QUICK, **given)[0])
    assert rows.effect[visits[1:]].tolist() == pytest.approx([2, 4], abs=1)


def test_a_rise_and_return_is_found_among_twenty_visits():
    sheet, counts = trial([range(20)] * 20)
    counts["otu00"] *= np.where((sheet.group == "b") & sheet.day.between(8, 11), 100, 1)
    rows = interactions(run(counts, sheet, **QUICK)[0])
    assert "trend" not in rows.index and {"8", "9", "10", "11"} <= set(rows[rows.found].index)


def test_a_rise_and_return_is_found_at_irregular_times():
    sheet, counts = trial(np.random.default_rng(0).uniform(0, 60, (24, 8)).round(1))
    counts["otu00"] *= np.where((sheet.group == "b") & sheet.day.between(15, 45), 30, 1)
    rows = interactions(run(counts, sheet, **QUICK)[0])
    assert rows.found["any"] and not rows.found["trend"]
