"""One real run of the workflow, and the two reports made from it."""

import hashlib
import html
import re
import shutil
from itertools import pairwise

import pytest

from otusep._config import load_config
from otusep._figures.catalogue import FIGURES
from otusep._files import read_json, read_rows, write_json, write_rows
from otusep._steps.report import report
from project import ROOT, Project, frames

SCRIPT = "<script>window.ran=1</script>"
IMAGE = '"><img src=x onerror=window.ran=1>'
SEQUENCE = "ACGT" * 100


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    def study(seed):
        counts, metadata = frames(seed, classes=3)
        metadata["group"] = metadata["group"].replace({"b": "<b>b</b>"})
        return counts.rename(columns={"otu00": SCRIPT, "otu01": IMAGE, "otu02": SEQUENCE}), metadata

    counts, metadata = study(0)
    counts["<i>rare</i>"] = counts[f"{SCRIPT}!"] = 0
    metadata.loc["s000", "age"] = None
    project = Project(
        tmp_path_factory.mktemp("report"),
        (counts, metadata),
        models={"M": ["age"]},
        classes=["a", "<b>b</b>", "c"],
        input={"exclude_features": [f"{SCRIPT}!"]},
        taxonomy="taxa.tsv",
        signature={"lambda": 0.1, "folds": 3},
        figures={"vector_format": "svg"},
        validation={"other": {"abundance": "other_counts.tsv", "metadata": "other_samples.tsv"}},
    )
    project.save(*study(1), prefix="other_")
    taxa = ([otu, f"d__Bacteria;g__Genus{j}"] for j, otu in enumerate(counts))
    write_rows(project.folder / "taxa.tsv", ["Feature ID", "Taxon"], taxa)
    project.printed = project.run()
    return project


@pytest.fixture
def page(project, browser):
    browser.open(project.results / "report.html")
    return browser


@pytest.fixture
def copy(project, tmp_path):
    return shutil.copytree(project.results, tmp_path / "results")


def rewritten(results, project, simulated=False, **config):
    """The report of these results, as if under another config."""
    model, work = results / "models/M", results / "work/models/M"
    report(
        detected=results / "prepared/input.json",
        taxa=results / "prepared/taxa.tsv",
        dropped=results / "prepared/dropped.tsv",
        remarks=results / "work/warnings.json",
        comparison=results / "figures",
        files=[*model.iterdir(), *work.iterdir()],
        validations=[],
        validation_inputs=[],
        config=load_config(project.config | config),
        simulated=simulated,
        page=results / "report.html",
    )
    return results / "report.html"


def section(path, name):
    found = re.search(f'<section id="{name}">(.*?)</section>', path.read_text(), re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", found[1])).split())


def printed(*cells, spec=".3f"):
    return [format(float(cell), spec).replace("-", "−") for cell in cells]


def test_a_run_draws_every_figure_twice_and_points_to_the_report(project):
    drawn = {path.name for path in (project.results / "models/M/figures").glob("[!.]*")}
    assert drawn == {f"{name}.{kind}" for name in FIGURES for kind in ("png", "svg")}
    compared = {path.name for path in (project.results / "figures").glob("[!.]*")}
    assert compared == {"models.png", "models.svg", "labels.tsv"}
    labels = {r["otu"]: r["label"] for r in read_rows(project.results / "figures/labels.tsv")}
    assert labels[SEQUENCE].startswith("Genus2 (ACGT")
    assert labels[SEQUENCE] in (project.results / "models/M/figures/ranking.svg").read_text()
    assert f"Start with {project.results / 'report.html'}" in project.printed


def test_the_page_is_whole_offline_and_keeps_users_text_as_text(project, page):
    requests = {event["request"]["url"] for event in page.events("Network.requestWillBeSent")}
    own = (project.results / "report.html").as_uri()
    assert {url for url in requests if not url.startswith("data:")} == {own}
    assert not page.events("Runtime.exceptionThrown")
    assert page.evaluate("[window.ran ?? 0, document.scripts.length]") == [0, 1]
    assert {SCRIPT, IMAGE, SEQUENCE} <= set(page.texts("#ranking .id"))
    assert "<i>rare</i>" in page.texts("#data .id")
    assert "Seen in <b>b</b>" in page.texts("#ranking th")
    widths = page.evaluate("Array.from(document.images, image => image.naturalWidth)")
    assert len(widths) == len(page.texts("figcaption")) == len(FIGURES) + 1 and all(widths)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_page_shows_the_results_in_order(project, page):
    sections = "verdicts comparison data figures ranking pairs signature methods provenance"
    ids = page.evaluate("Array.from(document.querySelectorAll('section'), s => s.id)")
    assert ids == sections.split()
    result = read_json(project.results / "work/models/M/conclusion.json")
    assert page.texts(".statement") == [result["statement"]]
    ranking = read_rows(project.results / "models/M/ranking.tsv")[: len(result["selected"])]
    assert page.texts(".verdict .taxon") == [row["taxon"] for row in ranking]
    warnings = read_json(project.results / "work/checked.json")["warnings"]
    assert warnings and set(warnings) <= set(page.texts("#warnings li"))
    assert not page.texts(".simulated")

    for table, cells in (
        ("summary.tsv", "#comparison td"),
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
    headings, cells = page.texts("#pairs .sortable th"), page.texts("#pairs .sortable td")
    assert [cells[headings.index("a vs c")]] == printed(best["auc_a_vs_c"])
    terms = read_rows(project.results / "models/M/best_pair_coefficients.tsv")[:4]
    for term in terms:
        row, column = ["log_ratio", "age"].index(term["term"]) + 1, 3 + (term["class"] == "c")
        shown = page.texts(
            f"#pairs table:not(.sortable) tr:nth-child({row}) td:nth-child({column})"
        )
        numbers = printed(term["coefficient"], term["ci_low"], term["ci_high"], spec=".3g")
        assert shown == ["{} ({} to {})".format(*numbers)]


def test_a_click_sorts_the_ranking_by_number_or_by_text(project, page):
    def sorted_by(heading):
        column = page.texts("#ranking th").index(heading) + 1
        page.click(f"#ranking th:nth-child({column}) button")
        return [ranking[int(rank) - 1] for rank in page.texts("#ranking td:first-child")]

    ranking = read_rows(project.results / "models/M/ranking.tsv")
    assert sorted_by("Score") == ranking[::-1]
    shares = [float(row["prevalence_c"]) for row in sorted_by("Seen in c")]
    assert shares == sorted(shares) and shares[0] < shares[-1]
    assert [float(row["prevalence_c"]) for row in sorted_by("Seen in c")] == shares[::-1]
    assert [row["taxon"] for row in sorted_by("OTU")] == [f"Genus{j}" for j in range(12)]
    assert sorted_by("Rank") == ranking


def test_twenty_thousand_otus_are_cut_and_the_page_says_so(project, copy):
    path = copy / "models/M/ranking.tsv"
    rows = read_rows(path)
    more = (
        rows[-1] | {"rank": rank, "otu": f"{SEQUENCE * (rank < 1000)}{rank}"}
        for rank in range(13, 20_001)
    )
    write_rows(path, list(rows[0]), (row.values() for row in [*rows, *more]))
    dropped = (["otu", f"rare{j}", "too rare"] for j in range(30_000))
    write_rows(copy / "prepared/dropped.tsv", ["kind", "id", "reason"], dropped)
    page = rewritten(copy, project)
    assert page.stat().st_size < (project.results / "report.html").stat().st_size + 1e6
    assert "first 500 of 20,000 rows are shown. See models/M/ranking.tsv" in section(
        page, "ranking"
    )
    assert "too rare30,000" in section(page, "data")
    assert "first 100 of 30,000 rows" in section(page, "data")


def test_the_methods_name_what_was_done(project):
    methods = section(project.results / "report.html", "methods")
    phrases = [
        *("Alberich", "total count of at least 3", "Bayesian-multiplicative", "Hand–Till"),
        *("Model M (59 samples) was adjusted for age", "lacked a covariate", "Joint 95%"),
        *("19 permutations", "conditional", "4 bootstrap resamples", "with 3 folds"),
        *("α = 0.9", "λ fixed at 0.1", "matched by name in other", "seed was 1"),
    ]
    assert all(a < b for a, b in pairwise(map(methods.index, phrases)))
    assert not re.search("Hanley|simulated|subject|summed by|repeated \\d", methods)


def test_the_methods_follow_other_settings(project, copy):
    read = read_json(copy / "prepared/input.json")
    write_json(copy / "prepared/input.json", read | {"values": "percentages"})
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
    )
    methods = section(page, "methods")
    for phrase in (
        *("simulated", "ill = b or c", "summed by genus", "10% of the samples", "0.65 times"),
        *("up to k = 9", "90% confidence interval of S used each pair's Hanley"),
        *("0.2 between all pairs", "summed by subject (person)", "by the lowest deviance"),
    ):
        assert phrase in methods
    assert not re.search("total count|Bayesian|matched by name", methods)
    assert "SIMULATED cohort" in page.read_text()
    assert "hanley interval depends on ρ" in section(page, "comparison")


def test_what_was_turned_off_is_not_claimed(project, copy):
    path = copy / "work/models/M/conclusion.json"
    result = read_json(path)
    result["replicates"] = {"$items": [[kind, 0] for kind, _ in result["replicates"]["$items"]]}
    result["summary"] |= dict.fromkeys(("p_value", "cv_separability", "cv_baseline"))
    write_json(path, result)
    off = {"enabled": False, "statement": "Off.", "warnings": []}
    write_json(copy / "models/M/signature.json", off)
    for name in ("signature.tsv", "signature_ratios.tsv"):
        write_rows(copy / "models/M" / name, ["class", "coefficient"], [])
    page = rewritten(
        copy,
        project,
        **{kind: {"replicates": 0} for kind in ("bootstrap", "permutation")},
        cross_validation={"folds": 0},
        signature={"enabled": False},
    )
    assert "No permutation test was done" in section(page, "methods")
    assert not re.search("bootstrap|cross-validation|signature|p-value", section(page, "methods"))
    assert "held-out" not in section(page, "verdicts")
    assert section(page, "signature") == "Signature The signature was turned off."


def test_a_signature_that_could_not_be_fitted_is_a_plain_statement(project, copy):
    path = copy / "models/M/signature.json"
    facts = {"lambda": None, "folds": None, "statement": "None was fitted."}
    write_json(path, read_json(path) | facts)
    for name in ("signature.tsv", "signature_ratios.tsv"):
        write_rows(copy / "models/M" / name, ["class", "coefficient"], [])
    for figure in copy.glob("models/M/figures/signature*"):
        figure.unlink()
    page = rewritten(copy, project, signature={"lambda": "1se"})
    assert section(page, "signature").endswith("None was fitted.")
    assert "signature" not in section(page, "methods")


def test_snakemakes_report_has_categories_and_captions_and_works_offline(project, browser):
    path = project.folder / "snakemake.html"
    project.run("--report", path, cores=1)
    browser.open(path)
    assert SCRIPT not in path.read_text() and browser.evaluate("window.ran ?? 0") == 0
    requests = {event["request"]["url"] for event in browser.events("Network.requestWillBeSent")}
    assert not [url for url in requests if not url.startswith(("data:", "file:", "blob:"))]
    captions = dict(browser.evaluate("Object.values(results).map(r => [r.name, r.caption])"))
    assert set(captions) == {"report.html", "models.png", *(f"{name}.png" for name in FIGURES)}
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
