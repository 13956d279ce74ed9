"""The report of other designs, settings and sizes, from results that are made in this process."""

import re
import textwrap

import numpy as np
import pandas as pd
import pytest

from otusep._base.answer import Answer
from otusep._base.notice import Notice
from otusep._base.records import Remarks
from otusep._base.storage import read_json, read_rows, write_json, write_record, write_rows
from otusep._questions import QUESTIONS
from otusep._report import explorer, parcels, stored
from otusep._report.parcels import pack_tables
from project import frames, measured_frames
from report.in_process import Results

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    assert not browser.events("Runtime.exceptionThrown")


def test_a_serious_warning_stands_above_the_answers_and_many_still_fit_a_screen(tmp_path, browser):
    results = Results(tmp_path, frames(otus=30), confounders={"enabled": False})
    lesser = Notice.of("lesser", "The reference is doubtful: set `depth: match`.")
    serious = Notice.of("a", "{file}: Oh.", serious=True, file=str(tmp_path / "counts.tsv"))
    write_record(tmp_path / "remarks.json", Remarks([], [lesser, serious]))
    browser.open(results.page())
    assert (
        browser.texts(".grave:has(~ .answers) li")
        == browser.texts(".warnings li")
        == ["counts.tsv: Oh. [a]"]
    )
    console = (tmp_path / "console.txt").read_text()
    assert console.index("Oh.") < console.index("  community") < console.index("is doubtful")

    long = [
        Notice.of(f"n{i}", f"Fault {i}. " + "More words. " * 80, serious=True) for i in range(4)
    ]
    write_record(tmp_path / "remarks.json", Remarks([], long))
    results.page()
    console, whole = ((tmp_path / f"{name}.txt").read_text() for name in ("console", "summary"))
    assert sum(len(textwrap.wrap(line, 100) or [""]) for line in console.splitlines()) <= 40
    assert all(part in console for part in ("Fault 3.", "  verdict", "summary.txt has it whole"))
    assert whole.count("More words.") == 320


def test_a_question_that_the_page_knows_nothing_of_is_shown(tmp_path, browser, monkeypatch):
    results = Results(tmp_path)
    table = {"sample": ["007", "1.10"], "score": [0.123456, -np.inf]}
    results.add("novel", Answer("It is new.", [("aside", "And more.")], {"scores": table}))
    figure = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
    write_json(results.model / "figures.json", {"novel": {"new_map": figure}})
    monkeypatch.setattr(stored, "QUESTIONS", (*QUESTIONS, "novel"))
    browser.open(results.page())
    assert browser.texts("#answer .statement")[-1] == "It is new."
    assert browser.texts("#novel .answer p") == ["It is new.", "Aside: And more."]
    assert browser.texts("#novel figcaption b") == ["New map."]
    assert browser.texts("#novel td") == ["007", "0.123", "1.10", "−∞"]


@pytest.mark.parametrize(
    ("config", "phrase", "axis"),
    [
        ({"outcome": "marker", "outcome_type": "continuous"}, "linear regression", "marker"),
        (
            {
                "outcome": "stage",
                "outcome_type": "ordered",
                "classes": ["low", "mid", "high", "top"],
            },
            "low < mid",
            "top",
        ),
        ({"outcome": "days", "outcome_type": "survival", "event": "status"}, "Harrell", "censored"),
    ],
)
def test_the_page_speaks_of_concordance_and_in_the_users_word(
    tmp_path, browser, config, phrase, axis
):
    results = Results(tmp_path, measured_frames(), feature_name="genus", screen={}, **config)
    browser.open(results.page(), "taxon=otu00")
    text = " ".join(browser.texts("#answer, #differ, #separate, .methods p"))
    assert phrase in text and "concordance" in text and axis in browser.texts("dialog svg text")
    found = [r for r in read_rows(results.model / "associations.tsv") if r["found"] == "true"]
    scale = "the hazard" if "event" in config else config["outcome"]
    expected = [
        f"{way} with {scale}: {', '.join(otus)}"
        for way, sign in (("Rises", 1), ("Falls", -1))
        if (otus := [row["otu"] for row in found if sign * float(row["effect"]) > 0])
    ]
    assert "otu00" in expected[0] and browser.texts(".directions li") == expected
    assert not re.findall(r".{30}(?:AUC|logistic|\bclass\b|(?<!separable )OTU).{30}", text)


def visits(times, classes=("placebo", "drug"), subjects=12):
    """otu00 rises tenfold from the first time to the last, in the last class alone."""
    rng = np.random.default_rng(0)
    cells = [(f"{arm}{i}", arm, t) for arm in classes for i in range(subjects) for t in times]
    metadata = pd.DataFrame(cells, columns=["person", "group", "day"])
    if len(times) > 3:
        metadata["day"] += rng.random(len(cells)).round(2)
    metadata.index = pd.Index([f"s{i:03}" for i in metadata.index], name="sample")
    means = 200 * rng.lognormal(0, 0.4, (len(cells), 20))
    means[:, 0] *= 10 ** ((metadata.group == classes[-1]) * metadata.day / max(times))
    columns = [f"otu{j:02}" for j in range(20)]
    return pd.DataFrame(rng.poisson(means), metadata.index, columns), metadata


@pytest.mark.parametrize(
    ("study", "said", "lines"),
    [
        (visits([0, 7, 8], ["drug"]), "Rose in drug at day [78]", 12),
        (
            visits(range(4)),
            r"(Over|At) day.*, rose [\d.]+-fold in drug, and did not clearly change in placebo",
            24,
        ),
    ],
)
def test_one_arm_and_a_trend_have_their_directions(tmp_path, browser, study, said, lines):
    classes = {"classes": ["placebo", "drug"]} if study[1].group.nunique() > 1 else {}
    page = Results(tmp_path, study, subject="person", time="day", **classes).page()
    browser.open(page, "taxon=otu00")
    (about,) = (text for text in browser.texts("#answer .directions li") if "otu00" in text)
    assert re.fullmatch(said, about.partition(":")[0])
    assert len(browser.texts("dialog .series")) == lines
    assert len(browser.texts("dialog .sample")) == len(study[1])
    assert ("thinned away" in browser.texts(".methods")[0]) == bool(classes)


def test_with_loads_all_that_is_said_of_a_taxon_is_about_its_amount(tmp_path, browser):
    counts, metadata = frames(classes=2)
    metadata["cells"] = np.where(metadata.group == "a", 1e11, 1e9)
    browser.open(Results(tmp_path, (counts, metadata), load="cells").page(), "taxon=otu05")
    assert browser.texts(".directions b") == ["Lower in b than in a, in amount:"]
    assert "amount (cells) (log scale)" in browser.texts("dialog svg text")
    assert "relative" not in " ".join(browser.texts("dd.differ, #differ, dialog"))
    assert "absolute amounts by the measured cells" in browser.texts(".methods")[0]
    (tmp_path / "downloads").mkdir()
    own = browser.downloaded(".abundance .actions button:nth-child(2)", tmp_path / "downloads")
    expected = counts.otu05 / counts.sum(axis=1) * metadata.cells
    np.testing.assert_allclose(
        [float(row["amount"]) for row in read_rows(own)], expected, rtol=0.006
    )


def test_joined_tables_simulated_data_and_racing_are_shown(tmp_path, browser):
    results = Results(tmp_path, bootstrap={"replicates": 2}, screen={"replicates": "raced"})
    own = {"n_samples": 30, "n_features": 12, "n_shared": 9, "share": 0.875}
    joined = {name: {"x": own, "y": own} for name in ("overlap", "studies")}
    joined |= {"n_features_in_all": 9, "values": "percentages"}
    write_json(tmp_path / "input.json", read_json(tmp_path / "input.json") | joined)
    browser.open(results.page(simulated=True), "data")
    (methods,) = browser.texts(".methods")
    for phrase in ("simulated", "2 tables were joined", "resamples were raced"):
        assert phrase in methods
    assert browser.texts(".simulated") and browser.texts(".overlap td")[-1] == "87.5%"
    assert "Approximate are the rank intervals" in browser.texts("#separate")[0]


def test_what_was_turned_off_or_could_not_be_tested_is_not_claimed(tmp_path, browser):
    off = {name: {"enabled": False} for name in ("community", "confounders")}
    counts, metadata = frames()
    metadata["person"] = metadata.group + (np.arange(60) % 2).astype(str)
    browser.open(Results(tmp_path, (counts, metadata), subject="person", screen={}, **off).page())
    (methods,), (answer,) = browser.texts(".methods"), browser.texts("#answer")
    assert "allowed no test" in methods
    claims = "bootstrap|cross-valid|signature|p-value|permutation|predictor|discovery|unused|Bray"
    assert not re.search(claims, methods)
    assert "says nothing for or against" in answer and "so this set may be noise" in answer
    assert "The predictor is off." in answer and not browser.texts("#predict, #ordination")
    assert browser.texts("#effects td:nth-child(2)")[0].endswith(": not tested")


def test_a_page_that_would_be_too_large_keeps_the_surest_taxa_and_says_so(
    tmp_path, browser, monkeypatch
):
    results = Results(tmp_path, frames(otus=300), confounders={"enabled": False})
    rows = read_rows(results.model / "associations.tsv")
    monkeypatch.setattr(explorer, "ROOM", 30_000)
    monkeypatch.setattr(explorer, "CELLS_IN_A_PARCEL", 600)
    page = results.page()
    assert sum(map(len, re.findall('data-parcel=".*?">(.*?)<', page.read_text()))) <= 30_000
    browser.open(page, f"taxon={rows[0]['otu']}")
    assert len(browser.texts("dialog .sample")) == 60
    assert float(browser.texts("dialog td.q")[0]) == pytest.approx(float(rows[0]["q"]), rel=0.06)
    left_out = browser.texts("#left-out")[0]
    assert re.search(r"associations.tsv: .* only the leading \d+ of 1,152 rows", left_out)
    assert re.search(r"Abundances by sample are here for the surest \d+ of 288", left_out)
    browser.open(page, f"taxon={rows[-1]['otu']}")
    assert "its samples are left out" in browser.texts("dialog")[0]


def test_a_table_is_rounded_before_it_is_cut_and_small_ones_stay_whole(tmp_path):
    rng = np.random.default_rng(0)
    for name, size in (("small", 10), ("large", 2000)):
        write_rows(tmp_path / name, ["p"], ([value] for value in rng.random(size)))
    paths = {name: tmp_path / name for name in ("large", "small")}
    extents = [pack_tables(paths, {}, room)[1] for room in (30_000, 10_000, 3000)]
    assert [own["small"] for own in extents] == [(10, 10, False)] * 3
    assert [own["large"] for own in extents[:2]] == [(2000, 2000, False), (2000, 2000, True)]
    assert 500 < extents[2]["large"].rows < 1500


def test_of_a_huge_table_of_variables_the_weak_links_are_left_out(tmp_path, monkeypatch):
    rows = [["x", 0.001, 0.2], ["x", 0.06, 0.04], ["x", 0.5, 0.9], ["x", np.nan, np.nan]]
    paths = {"variables": tmp_path / "variables.tsv"}
    write_rows(paths["variables"], ["variable", "p", "q"], rows)
    assert pack_tables(paths, {}, 1000)[1]["variables"] == (4, 4, False)
    monkeypatch.setattr(parcels, "MOST_OF_LINKS", 10)
    assert pack_tables(paths, {}, 1000)[1]["variables"] == (2, 4, False)
