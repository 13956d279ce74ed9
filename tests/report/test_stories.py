"""What the page tells of a time course, a second factor and pooled studies, in a browser."""

import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from otusep._base.storage import read_rows
from report.in_process import Results

pytestmark = pytest.mark.slow
SEARCH = "#explorer [name=search]"
OTUS = [f"otu{j:02}" for j in range(40)]
FALLING, RISING, BOTH_WAYS = OTUS[:9], OTUS[9], OTUS[10]
LASTING = FALLING[0]  # it goes on falling, which must not enter the figures of day 5
FAMILIES = ["Streptococcaceae", "Peptostreptococcaceae", "Lachnospiraceae", "Bacteroidaceae"]


def cohort(columns, cells):
    """Give the expected counts, which a study then changes, and its sample sheet."""
    ids = pd.Index([f"s{i:03}" for i in range(len(cells))], name="sample")
    means = 300 * np.random.default_rng(0).lognormal(0, 0.3, (len(cells), len(OTUS)))
    return pd.DataFrame(means, ids, OTUS), pd.DataFrame(cells, ids, columns)


def results(folder, means, sheet, **config):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(means), means.index, means.columns)
    made = Results(folder, (counts, sheet), classes=["meat", "plants"], **config)
    made.path, made.counts, made.sheet = made.page(), counts, sheet
    made.rows = read_rows(made.model / "associations.tsv")
    return made


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """On meat, nine taxa fall eightfold at day 5 and return. Others move on plants, or on both."""
    folder = tmp_path_factory.mktemp("course")
    cells = [(f"{a}{i}", a, t) for a in ("meat", "plants") for i in range(10) for t in (0, 5, 9)]
    means, sheet = cohort(["person", "group", "day"], cells)
    meat, plants = sheet.group == "meat", sheet.group == "plants"
    means.loc[meat & (sheet.day == 5), [*FALLING, BOTH_WAYS]] /= 8
    means.loc[meat & (sheet.day == 9), LASTING] /= 64
    means.loc[plants & (sheet.day == 5), BOTH_WAYS] *= 4
    means.loc[plants & (sheet.day == 9), RISING] *= 4
    means["rare"] = [100, *[0] * 59]
    means.loc["s059"] *= 0.0005  # a failed sample
    lineages = [f"d__Bacteria;f__{FAMILIES[j % 4]};g__Genus{j}" for j in range(40)]
    lineages.append("d__Bacteria;f__Fusobacteriaceae;g__Fusobacterium")
    taxa = pd.DataFrame({"Feature ID": means.columns, "Taxon": lineages})
    taxa.to_csv(folder / "lineages.tsv", sep="\t", index=False)
    design = {"subject": "person", "time": "day", "taxonomy": str(folder / "lineages.tsv")}
    return results(folder, means, sheet, filter={"min_samples": 2}, **design)


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    """Plants raise otu00 in females alone. Age goes with the diet and drives three more taxa.

    The variable `acid` goes with otu20, and `fibre` only with the diet, as otu21 does.
    """
    cells = [(arm, sex) for arm in ("meat", "plants") for sex in "fm" for _ in range(20)]
    means, sheet = cohort(["group", "sex"], cells)
    means.loc[(sheet.group == "plants") & (sheet.sex == "f"), "otu00"] *= 8
    sheet["age"] = (
        np.random.default_rng(2).normal(50, 5, 80) + 9 * (sheet.group == "plants")
    ).round()
    means[OTUS[1:4]] *= np.exp((sheet[["age"]].to_numpy() - 55) / 6)
    acid, noise = np.random.default_rng(3).normal(0, 1, (2, 80)).round(2)
    sheet["acid"], sheet["fibre"] = acid, noise + 6 * (sheet.group == "plants")
    sheet["name"] = [f"Patient {i}" for i in range(80)]
    means["otu20"] *= 2.0**acid
    means.loc[sheet.group == "plants", "otu21"] *= 4
    config = {"by": "sex", "variables": ["acid", "fibre"], "figures": {"colours": {"meat": "red"}}}
    return results(tmp_path_factory.mktemp("crossed"), means, sheet, **config)


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    """Plants raise otu00 alike in three studies, and otu01 by very different amounts."""
    cells = [(arm, site) for arm in ("meat", "plants") for site in "xyz" for _ in range(12)]
    means, sheet = cohort(["group", "site"], cells)
    means.loc[sheet.group == "plants", "otu00"] *= 3
    means.loc[sheet.group == "plants", "otu01"] *= sheet.site.map({"x": 1, "y": 2, "z": 8})
    return results(tmp_path_factory.mktemp("pooled"), means, sheet, study="site")


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    assert not browser.events("Runtime.exceptionThrown")


def ids(browser, within="#effects"):
    return browser.evaluate(
        f"[...document.querySelectorAll('{within} [data-taxon]')].map(a => a.dataset.taxon)"
    )


def effect(made, otu, term, contrast, at):
    key = otu, term, contrast, at
    (row,) = (r for r in made.rows if (r["otu"], r["term"], r["contrast"], r["at"]) == key)
    return float(row["effect"])


def test_the_first_screen_says_which_arm_moved_when_and_how_far(course, browser):
    browser.visit(course.path)
    said = browser.texts("#answer .directions b")
    patterns = {
        r"At day 5, fell (.+)- to (.+)-fold in meat, and did not clearly change in plants:": (8, 8),
        r"At day 9, rose (.+)-fold in plants, and did not clearly change in meat:": (4,),
        r"At day 5, fell (.+)-fold in meat, and rose (.+)-fold in plants:": (8, 4),
    }
    assert len(said) == len(patterns)
    for pattern, planted in patterns.items():
        (match,) = filter(None, (re.fullmatch(pattern, text) for text in said))
        assert [float(fold) for fold in match.groups()] == pytest.approx(planted, rel=0.35)
    assert "11 of 40 OTUs are found" in browser.texts("dd.differ .statement")[0]
    browser.click("#answer .directions .more")
    assert sorted(ids(browser)) == FALLING
    assert (
        0 < browser.evaluate("document.querySelector('#effects').getBoundingClientRect().y") < 300
    )


def test_the_console_tells_the_same(course):
    console, whole = ((course.folder / f"{n}.txt").read_text() for n in ("console", "summary"))
    assert console.count("There is evidence that OTUs") == 1
    assert re.search(r"9 found +at day 5, fell .*-fold in meat", console)
    assert "genus" not in whole and re.search(r"family \d of 4", whole)  # each genus is one OTU


def test_the_arms_stand_side_by_side(course, crossed, browser):
    for made, otu, arms in (
        (course, BOTH_WAYS, {name: ("change", name, "5") for name in ("meat", "plants")}),
        (crossed, "otu00", {f"sex {at}": ("within", "plants vs meat", at) for at in "fm"}),
    ):
        browser.visit(made.path, f"search={otu}&compare=interaction")
        effects = [effect(made, otu, *block) for block in arms.values()]
        assert browser.texts("#effects th.arm") == list(arms)
        assert browser.texts("#effects td.arm") == [
            f"{2 ** abs(each):.1f}-fold {'up' if each > 0 else 'down'}" for each in effects
        ]
    said = browser.texts(".directions li")
    assert any(re.match("Higher in plants than in meat, in sex f: .*otu00", text) for text in said)
    assert "The effect (plants vs meat) is more negative in sex m than in f: otu00" in said


def test_a_comparison_over_all_times_has_the_finds_of_each_sign(course, browser):
    browser.visit(course.path, urlencode({"compare": "change|meat|any", "show": "down"}))
    assert sorted(ids(browser)) == [*FALLING, BOTH_WAYS]


def test_what_was_never_tested_is_not_called_not_found(course, browser):
    browser.visit(course.path, "search=fusobacterium")
    assert browser.texts("#untested p")[0].startswith("Not tested: 1 OTU matching")
    name, reason = browser.texts("#untested td")
    assert name == "Fusobacterium rare" and "fewer than 2 samples" in reason
    browser.type(SEARCH, "Klebsiella")
    assert browser.texts("#untested p")[0].startswith("Nothing tested matches")
    browser.type(SEARCH, "Genus7, Klebsiella")
    assert browser.texts("#untested p")[0].startswith("Nothing tested matches “Klebsiella”")
    browser.type(SEARCH, "Genus7")
    assert ids(browser) == ["otu07"] and not browser.texts("#untested p")
    browser.click(".layout a")
    assert browser.texts(".failed")[0].endswith(": s059.")


def test_a_lineage_link_brings_that_clade_alone_from_any_rank(course, browser):
    browser.visit(course.path, "rank=family&taxon=otu00")
    assert browser.texts("#explorer [name=rank]") == ["OTU family"]
    browser.click("dialog .note a:nth-of-type(2)")
    assert sorted(ids(browser)) == OTUS[::4]
    browser.visit(course.path, urlencode({"rank": "family", "search": '"Genus1"'}))
    assert browser.texts("#effects .name") == ["Peptostreptococcaceae"]


def test_a_taxon_opens_at_its_top_and_back_returns_to_where_the_reader_was(course, browser):
    browser.visit(course.path)
    browser.click("nav a[href*=differ]")
    browser.click("#effects tr:last-child a")
    place = browser.evaluate("scrollY")
    assert browser.evaluate("dialog.scrollTop = 200, dialog.scrollTop") == 200
    browser.step(-1)
    assert not browser.texts("dialog") and browser.evaluate("scrollY") == place
    browser.click("#effects a")
    assert browser.texts("dialog") and browser.evaluate("dialog.scrollTop") == 0


def test_a_confounders_lost_taxa_are_named_and_linked(crossed, browser):
    (row,) = (r for r in read_rows(crossed.model / "confounders.tsv") if r["column"] == "age")
    browser.visit(crossed.path)
    assert sorted(row["lost"].split(",")) == OTUS[1:4]
    assert (
        ids(browser, ".grave")
        == ids(browser, "#confounders div > .losses")
        == row["lost"].split(",")
    )
    browser.visit(crossed.path, "show=lost:age")
    assert sorted(ids(browser)) == OTUS[1:4]


def test_a_link_to_a_variable_is_told_from_one_that_follows_the_design(crossed, browser):
    rows = read_rows(crossed.model / "variables.tsv")
    for otu, variable, reading in (
        ("otu20", "acid", "found, also when adjusted"),
        ("otu21", "fibre", "found, but may only follow group and sex"),
    ):
        browser.visit(crossed.path, f"variable={variable}&linked={otu}&taxon={otu}")
        own = [row for row in rows if (row["otu"], row["variable"]) == (otu, variable)]
        for place, name in (("#links", otu), ("dialog .links", variable)):
            cells = browser.texts(f"{place} tbody tr:first-child td")
            assert cells[:2] == [name, reading]
            shown = [float(cells[i].split()[0].replace("−", "-")) for i in (2, 5)]
            assert shown == pytest.approx([float(row["effect"]) for row in own], rel=0.005)
        n_found = sum(
            (r["variable"], r["given"]) == (variable, "covariates") and float(r["q_all"]) <= 0.05
            for r in rows
        )
        assert re.match(rf"{n_found} OTUs? found to go with", browser.texts("#links output")[0])


def test_a_taxon_is_drawn_against_any_column(crossed, browser):
    browser.visit(crossed.path, "taxon=otu20")
    browser.click("dialog .links td a")
    places = np.array(browser.evaluate("all('dialog .sample').map(d => d.cx.baseVal.value)"))
    assert np.corrcoef(places, crossed.sheet.acid)[0, 1] > 0.9999
    browser.click("dialog select")
    browser.press("ArrowUp", "ArrowUp", "Enter")
    assert {"f", "m", "sex"} <= set(browser.texts("dialog svg text"))
    assert len(browser.texts("dialog .median")) == 2


def test_the_ordination_is_coloured_by_any_column_and_names_its_samples(crossed, browser):
    def dots(state):
        browser.visit(crossed.path, state)
        own = "[d.textContent.split(':')[0], d.getAttribute('fill'), d.cx.baseVal.value]"
        found = browser.evaluate(f"all('#ordination .sample').map(d => {own})")
        return pd.DataFrame(found, columns=["sample", "fill", "x"]).set_index("sample")

    shown = dots("")
    assert set(shown.fill[crossed.sheet.group == "meat"]) == {"#ff0000"}
    assert browser.texts("#ordination [name=colour]") == ["group sex age acid fibre"]
    assert "Patient" not in str(browser.evaluate("unpack('sheet').json()"))
    assert pd.crosstab(dots("colour=sex").fill, crossed.sheet.sex).max().tolist() == [40, 40]
    shown = dots("colour=acid&distance=aitchison")
    green = shown.fill.str.split(",").str[1].astype(int)  # which rises along the scale
    assert green.corr(crossed.sheet.acid, method="spearman") > 0.99
    axes = pd.read_csv(crossed.model / "ordination.tsv", sep="\t", index_col="sample")
    assert shown.x.corr(axes[axes.measure == "aitchison"].axis_1) > 0.9999
    browser.click("#ordination .sample:last-child")
    assert browser.texts("#ordination output") == [f"s079: {crossed.sheet.acid['s079']}"]


def test_the_composition_is_shown_at_any_rank_and_by_any_column(course, browser, tmp_path):
    shares = course.counts.div(course.counts.sum(axis=1), axis=0)
    family = shares[OTUS[::4]].sum(axis=1)
    for bars, cells in (("", ["group", "day"]), ("column:day", "day")):
        browser.visit(course.path, f"level=family&bars={bars}")
        expected = family.groupby(course.sheet.groupby(cells).ngroup()).mean()
        table = read_rows(browser.downloaded("#composition .actions button:last-child", tmp_path))
        np.testing.assert_allclose([float(row[FAMILIES[0]]) for row in table], expected, atol=2e-5)
        pieces = f"all('#composition [title^={FAMILIES[0]}]')"
        widths = browser.evaluate(f"{pieces}.map(e => e.offsetWidth / e.parentNode.offsetWidth)")
        np.testing.assert_allclose(widths, expected, atol=0.003)
    browser.click("#composition .keys a")
    assert browser.texts("dialog h2")[0] in FAMILIES


def test_a_page_written_during_the_search_says_so(pooled, browser):
    browser.open(pooled.page(incomplete="09:30"))
    assert browser.evaluate("document.title").startswith("INCOMPLETE")
    assert "incomplete. It was written at 09:30" in browser.texts(".incomplete")[0]
    assert browser.texts("dd.separate") == ["The search is under way."]
    browser.open(pooled.page())
    assert browser.texts("dd.separate") == ["The search for a separable set is off."]
    assert not browser.texts(".incomplete, #separate, #signature")


def test_pooled_studies_have_their_number_and_spread_beside_each_taxon(pooled, browser, tmp_path):
    names = []
    for otu in OTUS[:2]:
        (row,) = (r for r in pooled.rows if r["otu"] == otu)
        browser.visit(pooled.path, f"search={otu}")
        shown = dict(zip(browser.texts("#effects th"), browser.texts("#effects td"), strict=True))
        assert (shown["Studies"], shown["I²"]) == ("3", f"{float(row['i2']):.0%}")
        names.append(browser.downloaded("#effects .actions button:last-child", tmp_path).name)
        browser.click("#effects a")
        assert shown["I²"] in browser.texts("dialog td")
    assert float(row["i2"]) > 0.75 and names == ["M_effects_otu00.tsv", "M_effects_otu01.tsv"]


def test_a_measure_is_found_by_its_printed_name(pooled, browser):
    browser.visit(pooled.path)
    browser.evaluate("document.querySelectorAll('#community details').forEach(e => e.open = true)")
    browser.settle()
    for name in ("Bray–Curtis", "Shannon diversity"):
        browser.type("[data-table$=community] input", name)
        assert set(browser.texts("[data-table$=community] td:first-child")) == {name}


def test_on_a_phone_the_arms_fit_under_the_name(course, browser):
    size = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.send("Emulation.setDeviceMetricsOverride", **size)
    browser.visit(course.path)
    arms = browser.texts("#effects .arms")
    excess = browser.evaluate("document.body.scrollWidth - document.body.clientWidth")
    browser.send("Emulation.clearDeviceMetricsOverride")
    assert excess == 0 and re.fullmatch(r"meat: .*-fold \w+ plants: .*-fold \w+", arms[0])
