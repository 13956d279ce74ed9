"""One real run of the workflow, and the two reports made from it."""

import hashlib
import html
import re
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

from otusep._base.records import Remarks
from otusep._base.storage import (
    read_json,
    read_record,
    read_rows,
    write_json,
    write_record,
    write_rows,
)
from otusep._design.depth import warn_of_depth
from otusep._design.model import Model
from otusep._design.outcomes.classes import Classes
from otusep._design.samples import warn_of_unset_subject
from otusep._report.catalogue import FIGURES
from otusep._report.summary import Conclusion
from otusep._settings.config import load_config
from otusep._workflow.steps.report import report
from project import ROOT, Project, frames
from report.made_up import NOT_DRAWN

SCRIPT = "<script>window.ran=1</script>"
IMAGE = '"><img src=x onerror=window.ran=1>'
SEQUENCE = "ACGT" * 100
DRAWN = set(FIGURES) - {"predictor_fit", "predictor_survival"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    def study(seed):
        counts, metadata = frames(seed, classes=3)
        metadata["group"] = metadata["group"].replace({"b": "<b>b</b>"})
        return counts.rename(columns={"otu00": SCRIPT, "otu01": IMAGE, "otu02": SEQUENCE}), metadata

    counts, metadata = study(0)
    counts["<i>rare</i>"] = counts[f"{SCRIPT}!"] = 0
    metadata.loc["s000", "age"] = None
    metadata["site"] = ["<i>x</i>", "y"] * 30
    project = Project(
        tmp_path_factory.mktemp("report"),
        (counts, metadata),
        models={"M": ["age"]},
        prior="prior.tsv",
        feature_name="genus",
        classes=["a", "<b>b</b>", "c"],
        input={"exclude_features": [f"{SCRIPT}!"]},
        taxonomy="taxa.tsv",
        signature={"lambda": 0.1, "folds": 3},
        figures={"vector_format": "svg"},
        validation={"other": {"abundance": "other_counts.tsv", "metadata": "other_samples.tsv"}},
    )
    project.config["study"] = "site"
    project.save(*study(1), prefix="other_")
    taxa = ([otu, f"d__Bacteria;g__Genus{j}"] for j, otu in enumerate(counts))
    write_rows(project.folder / "taxa.tsv", ["Feature ID", "Taxon"], taxa)
    write_rows(project.folder / "prior.tsv", ["otu", "effect"], ([otu, 1] for otu in counts))
    project.printed = project.run()
    return project


@pytest.fixture
def page(project, browser):
    browser.open(project.results / "report.html")
    return browser


@pytest.fixture
def copy(project, tmp_path):
    return shutil.copytree(project.results, tmp_path / "results")


def rewritten(results, project, simulated=False, figures=(), **config):
    """The report of these results, as if under another config. Only `figures` are kept."""
    for path in results.rglob("*.png"):
        if path.stem not in figures:
            path.unlink()
    report(
        detected=results / "prepared/input.json",
        taxa=results / "prepared/taxa.tsv",
        dropped=results / "prepared/dropped.tsv",
        remarks=results / "work/warnings.json",
        comparison=results / "figures",
        files=[*results.glob("models/*/*"), *results.glob("work/models/*/*")],
        validations=[],
        validation_inputs=[],
        config=load_config(project.config | config),
        simulated=simulated,
        page=results / "report.html",
    )
    return results / "report.html"


def section(path, name):
    """The text of a section, or of a fold of the last one."""
    found = re.search(rf'<(\w+) id="{name}">(.*?)</\1>', path.read_text(), re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", found[2])).split())


def change(path, kind, **fields):
    write_record(path, replace(read_record(path, kind), **fields))


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")


def printed(*cells, spec=".3f"):
    return [format(float(cell), spec).replace("-", "−") for cell in cells]


def test_a_run_draws_every_figure_twice_and_points_to_the_report(project):
    drawn = {path.name for path in (project.results / "models/M/figures").glob("[!.]*")}
    assert drawn == {f"{name}.{kind}" for name in DRAWN for kind in ("png", "svg")}
    compared = {path.name for path in (project.results / "figures").glob("[!.]*")}
    assert compared == {"models.png", "models.svg", "labels.tsv"}
    labels = {r["otu"]: r["label"] for r in read_rows(project.results / "figures/labels.tsv")}
    assert labels[SEQUENCE].startswith("Genus2 (ACGT")
    assert labels[SEQUENCE] in (project.results / "models/M/figures/ranking.svg").read_text()
    assert f"Start with {project.results / 'report.html'}" in project.printed


def test_the_page_says_when_replicates_were_raced(project, copy):
    assert "raced" not in (project.results / "report.html").read_text()
    text = rewritten(copy, project, screen={"replicates": "raced"}).read_text()
    assert "Approximate are the rank intervals" in text and "Replicates were raced" in text


def test_the_page_is_whole_offline_and_keeps_users_text_as_text(project, page):
    requests = {event["request"]["url"] for event in page.events("Network.requestWillBeSent")}
    own = (project.results / "report.html").as_uri()
    assert {url for url in requests if not url.startswith("data:")} == {own}
    assert not page.events("Runtime.exceptionThrown") + page.events("Log.entryAdded")
    assert page.evaluate("[window.ran ?? 0, document.scripts.length]") == [0, 1]
    assert {SCRIPT, IMAGE, SEQUENCE} <= set(page.texts(".ranking .id"))
    assert "<i>rare</i>" in page.texts("#data .id")
    assert "Seen in <b>b</b>" in page.texts(".ranking th")
    widths = page.evaluate("Array.from(document.images, image => image.naturalWidth)")
    assert len(widths) == len(page.texts("figcaption")) == len(DRAWN) + 1 and all(widths)


@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_is_wider_than_a_laptop_or_a_phone(page, width):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    page.send("Emulation.setDeviceMetricsOverride", **size)
    unfold(page)
    needed = page.evaluate("document.documentElement.scrollWidth")
    page.send("Emulation.clearDeviceMetricsOverride")
    assert needed <= width


def test_each_question_opens_with_one_sentence_and_one_figure(project, page):
    ids = page.evaluate("Array.from(document.querySelectorAll('section'), s => s.id)")
    assert ids == ["differ", "separate", "predict", "record"]
    result = read_record(project.results / "work/models/M/conclusion.json", Conclusion)
    verdict, small_set, prediction = page.texts(".statement")
    assert (verdict, prediction) == (result.verdict.statement, result.prediction)
    assert f"reach {result.summary.cv_separability:.3f} on held-out" in small_set
    assert small_set.endswith("for the covariates and study alone.")
    assert page.texts(".prior")[0].startswith(result.verdict.prior) and result.verdict.prior
    assert page.texts(".taxa .id") == result.selected
    shown = "Array.from(document.querySelectorAll('figure')).filter(f => f.checkVisibility())"
    assert page.evaluate(f"{shown}.map(f => f.className)") == [
        "effects",
        "separability",
        "predictor_roc",
    ]
    assert (
        "otusep predict results/models/M/predictor.json NEW_TABLE --metadata"
        in page.texts("pre")[0]
    )
    warnings = read_record(project.results / "work/warnings.json", Remarks).warnings
    assert warnings and {w.replace("`", "") for w in warnings} == set(page.texts(".warnings li"))
    assert not page.texts(".simulated")


def test_the_table_of_effects_is_the_files_and_can_be_searched(project, page):
    rows = read_rows(project.results / "models/M/associations.tsv")
    found = {row["otu"] for row in rows if row["found"] == "true"}
    assert found and set(page.texts(".associations .chosen .id")) == found
    unfold(page)
    page.click(".associations input")
    page.send("Input.insertText", text="acgtACGT genus2")
    assert page.texts(".associations output") == ["1 of 12 rows"]
    headings, cells = (
        page.texts(".associations th"),
        page.texts(".associations tr:not([hidden]) td"),
    )
    own = [row for row in rows if row["otu"] == SEQUENCE]
    for row in own[:3]:
        numbers = printed(row["effect"], row["ci_low"], row["ci_high"], spec="z.2f")
        assert cells[headings.index(row["contrast"])] == "{} ({} to {})".format(*numbers)
    assert [cells[headings.index("q")]] == printed(min(float(r["q"]) for r in own), spec=".2g")


def test_a_warning_of_depth_or_subjects_stands_unfolded_above_the_verdict(project, copy, browser):
    labels, rng = np.arange(40) % 2, np.random.default_rng(0)
    table = rng.poisson(50 + 200 * labels[:, None], (40, 8)).astype(float)
    grave = warn_of_depth(
        table, True, Classes.numbered(labels), np.arange(40), np.full(40, ""), "t"
    )
    grave += warn_of_unset_subject({"patient": list("abcde") * 8}, table, labels, "m")
    write_record(copy / "work/warnings.json", Remarks([], ["One.", "Two.", *grave]))
    browser.open(rewritten(copy, project))
    assert len(grave) == 2
    assert browser.texts("header > div.grave li") == [text.replace("`", "") for text in grave]
    assert browser.texts("details.warnings:not([open]) li") == ["One.", "Two."]


def test_with_several_models_all_verdicts_show_and_one_model_at_a_time(project, copy, browser):
    for folder in ("models", "work/models"):
        shutil.copytree(copy / folder / "M", copy / folder / "N")
    path = copy / "work/models/N/conclusion.json"
    summary = replace(read_record(path, Conclusion).summary, model="N", verdict="no evidence")
    change(path, Conclusion, summary=summary)
    browser.open(rewritten(copy, project, models={"M": ["age"], "N": ["age"]}))
    assert browser.texts(".overview td:nth-child(2)") == ["evidence", "no evidence"]
    assert [text[:7] for text in browser.texts("[data-model]:not([hidden]) > h3")] == [
        "Model M"
    ] * 3
    browser.click(".overview tr:nth-child(2) td")
    assert [text[:7] for text in browser.texts("[data-model]:not([hidden]) > h3")] == [
        "Model N"
    ] * 3


@pytest.mark.parametrize(
    ("kind", "phrase"),
    [("continuous", "linear regression"), ("ordered", "a < <b>b</b> < c"), ("survival", "Harrell")],
)
def test_the_page_speaks_of_concordance_and_in_the_users_word(project, copy, kind, phrase):
    change(copy / "work/models/M/model.json", Model, outcome_type=kind)
    change(copy / "work/models/M/conclusion.json", Conclusion, prediction="")
    write_json(path := copy / "models/M/signature.json", read_json(path) | {"statement": ""})
    for name in FIGURES:
        Image.new("RGB", (1, 1)).save(copy / f"models/M/figures/{name}.png")
    page = rewritten(copy, project, figures=set(FIGURES) - NOT_DRAWN[kind])
    text = " ".join(section(page, name) for name in ("differ", "separate", "predict", "methods"))
    assert phrase in text and "concordance" in text
    assert not re.findall(r".{30}(?:AUC|logistic|\bclass\b|(?<!Separable )OTU).{30}", text)


def test_the_page_has_the_tables_intervals_and_the_inputs_checksums(project, page):
    (other,) = read_rows(project.results / "validation/other.tsv")
    numbers = printed(*(other[f"predictor_{name}"] for name in ("auc", "ci_low", "ci_high")))
    assert page.texts("#predict .validation")[0].endswith("{} ({} to {}).".format(*numbers))
    for table, cells in (
        ("summary.tsv", ".comparison td"),
        ("validation/other.tsv", ".validation td"),
    ):
        (row,) = read_rows(project.results / table)
        for columns in (
            ("separability", "ci_low", "ci_high"),
            ("gain", "gain_ci_low", "gain_ci_high"),
        ):
            assert "{} ({} to {})".format(*printed(*map(row.get, columns))) in page.texts(cells)
    for name in ("counts", "samples", "taxa", "other_counts"):
        digest = hashlib.sha256((project.folder / f"{name}.tsv").read_bytes()).hexdigest()
        assert digest in page.texts("#provenance code")


def test_each_pairs_numbers_stand_under_their_classes(project, page):
    best = read_rows(project.results / "models/M/best_pairs.tsv")[0]
    headings, cells = (
        page.texts(".pairs table:not(.coefficients) th"),
        page.texts(".pairs table:not(.coefficients) td"),
    )
    assert [cells[headings.index("a vs c")]] == printed(best["auc_a_vs_c"])
    terms = read_rows(project.results / "models/M/best_pair_coefficients.tsv")[:6]
    for term in terms:
        row, column = (
            ["log_ratio", "age", "site=y"].index(term["term"]) + 1,
            3 + (term["class"] == "c"),
        )
        shown = page.texts(f".pairs .coefficients tr:nth-child({row}) td:nth-child({column})")
        numbers = printed(term["coefficient"], term["ci_low"], term["ci_high"], spec=".3g")
        assert shown == ["{} ({} to {})".format(*numbers)]


def test_a_click_sorts_the_ranking_by_number_or_by_text(project, page):
    def sorted_by(heading):
        column = page.texts(".ranking th").index(heading) + 1
        page.click(f".ranking th:nth-child({column}) button")
        return [ranking[int(rank) - 1] for rank in page.texts(".ranking td:first-child")]

    ranking = read_rows(project.results / "models/M/ranking.tsv")
    unfold(page)
    assert sorted_by("Score") == ranking[::-1]
    shares = [float(row["prevalence_c"]) for row in sorted_by("Seen in c")]
    assert shares == sorted(shares) and shares[0] < shares[-1]
    assert [float(row["prevalence_c"]) for row in sorted_by("Seen in c")] == shares[::-1]
    assert [row["taxon"] for row in sorted_by("Genus")] == [f"Genus{j}" for j in range(12)]
    assert sorted_by("Rank") == ranking


def test_twenty_thousand_otus_are_cut_and_the_page_says_so(project, copy):
    path = copy / "models/M/ranking.tsv"
    rows = read_rows(path)
    more = (rows[-1] | {"rank": rank, "otu": SEQUENCE} for rank in range(13, 20_001))
    write_rows(path, list(rows[0]), (row.values() for row in [*rows, *more]))
    dropped = (["otu", f"rare{j}", "too rare"] for j in range(30_000))
    write_rows(copy / "prepared/dropped.tsv", ["kind", "id", "reason"], dropped)
    page = rewritten(copy, project)
    assert page.stat().st_size < 1e6
    assert "first 500 of 20,000 rows are shown and searched. See models/M/ranking.tsv" in section(
        page, "separate"
    )
    assert "too rare30,000" in section(page, "data")
    assert "first 100 of 30,000 rows" in section(page, "data")


def test_the_methods_name_what_was_done(project):
    methods = section(project.results / "report.html", "methods")
    phrases = [
        *(
            "total count of at least 3",
            "left 12 genera",
            "Model M (59 samples) was adjusted for age",
        ),
        *("lacked a covariate", "seed was 1", "each of the 2 studies", "discovery rate of 5%"),
        *("Bogomolov", "prior.tsv as a prior", "Alberich", "Bayesian-multiplicative", "Hand–Till"),
        *("Joint 95%", "19 permutations", "conditional", "4 bootstrap resamples", "with 3 folds"),
        *("matched by name in other", "ridge-penalised multinomial", "5 held-out folds"),
        *("all studies but one", "validation data", "α = 0.9", "λ fixed at 0.1"),
    ]
    assert all(a < b for a, b in pairwise(map(methods.index, phrases)))
    assert not re.search(
        "Hanley|simulated|subject|summed by|repeated \\d|thinned|joined|at most", methods
    )


def test_the_methods_follow_other_settings(project, copy):
    read = read_json(copy / "prepared/input.json")
    own = {"n_samples": 30, "n_features": 12, "n_shared": 9, "share": 0.875}
    joined = {
        "overlap": {"x": own, "y": own},
        "studies": {"x": own, "y": own},
        "n_features_in_all": 9,
    }
    write_json(copy / "prepared/input.json", read | {"values": "percentages"} | joined)
    page = rewritten(
        copy,
        project,
        simulated=True,
        rank="genus",
        subject="person",
        classes={"a": ["a"], "ill": ["b", "c"]},
        filter={"min_prevalence": 0.1},
        screen={"k_max": 9},
        variance={"method": "hanley", "rho": 0.2, "rho_scope": "all", "confidence": 0.9},
        signature={"lambda": "min"},
        depth="match",
        predictor={"max_otus": 5},
    )
    methods = section(page, "methods")
    for phrase in (
        *("simulated", "ill = b or c", "summed by genus", "10% of the samples", "0.65 times"),
        *("up to k = 9", "90% confidence interval of S used each pair's Hanley"),
        *("0.2 between all pairs", "summed by subject (person)", "by the lowest deviance"),
        *("table was thinned", "at most 5 genera", "2 tables were joined", "the detection limit"),
    ):
        assert phrase in methods
    assert not re.search("total count|Bayesian|matched by name", methods)
    assert "SIMULATED cohort" in page.read_text()
    assert "hanley interval depends on ρ" in section(page, "separate")
    assert "y3012987.5%" in section(page, "data")


def test_what_was_turned_off_is_not_claimed(project, copy):
    path = copy / "work/models/M/conclusion.json"
    result = read_record(path, Conclusion)
    empty = "p_value p_separability cv_separability cv_baseline predictor_auc predictor_ci_low"
    change(
        *(path, Conclusion),
        summary=replace(
            result.summary, verdict="not tested", **dict.fromkeys(empty.split(), np.nan)
        ),
        verdict=replace(result.verdict, word="not tested", statement="Not tested.", found=[]),
        replicates=dict.fromkeys(result.replicates, 0),
        prediction="The predictor is off.",
    )
    off = {"enabled": False, "statement": "Off.", "warnings": []}
    write_json(copy / "models/M/signature.json", off)
    for name in ("signature", "signature_ratios", "predictor", "predictor_scores", "transfer"):
        write_rows(copy / f"models/M/{name}.tsv", ["class"], [])
    page = rewritten(
        copy,
        project,
        **{kind: {"replicates": 0} for kind in ("bootstrap", "permutation")},
        cross_validation={"folds": 0},
        signature={"enabled": False},
        predictor={"enabled": False},
    )
    assert "allowed no test" in section(page, "methods")
    claims = "bootstrap|cross-validation|signature|p-value|permutation|predictor|discovery"
    assert not re.search(claims, section(page, "methods"))
    assert "says nothing for or against" in section(page, "differ")
    assert "could test nothing, so this set may be noise" in section(page, "separate")
    assert not re.search("held-out samples|permutation", section(page, "separate"))
    assert section(page, "predict").endswith("be predicted? The predictor is off.")


def test_a_signature_that_could_not_be_fitted_is_a_plain_statement(project, copy):
    path = copy / "models/M/signature.json"
    facts = {"lambda": None, "folds": None, "statement": "None was fitted."}
    write_json(path, read_json(path) | facts)
    for name in ("signature.tsv", "signature_ratios.tsv"):
        write_rows(copy / "models/M" / name, ["class", "coefficient"], [])
    page = rewritten(copy, project, signature={"lambda": "1se"})
    assert "None was fitted." in section(page, "predict")
    assert "signature_model.json" not in section(page, "predict")
    assert "signature" not in section(page, "methods")


def test_snakemakes_report_has_categories_and_captions_and_works_offline(project, browser):
    path = project.folder / "snakemake.html"
    project.run("--report", path, cores=1)
    browser.open(path)
    assert SCRIPT not in path.read_text() and browser.evaluate("window.ran ?? 0") == 0
    requests = {event["request"]["url"] for event in browser.events("Network.requestWillBeSent")}
    assert not [url for url in requests if not url.startswith(("data:", "file:", "blob:"))]
    captions = dict(browser.evaluate("Object.values(results).map(r => [r.name, r.caption])"))
    assert set(captions) == {"report.html", "models.png", *(f"{name}.png" for name in DRAWN)}
    assert len(set(captions.values())) == len(captions)
    assert "Separability curve" in captions["separability.png"]
    categories = set(browser.evaluate("Object.keys(categories)"))
    assert categories == {"All results", "Model comparison", "Figures by model"}


def test_the_manual_names_every_column_and_figure(project):
    manual = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    names = {*FIGURES, *read_json(project.results / "models/M/signature.json")} - {"enabled"}
    for table in project.results.rglob("*.tsv"):
        if table.name != "auc.tsv":
            names |= set(table.read_text(encoding="utf-8").partition("\n")[0].split("\t"))
    by_class = re.compile("prevalence_.*|auc_.*_vs_.*")
    assert not [name for name in names if f"`{name}`" not in manual and not by_class.match(name)]
