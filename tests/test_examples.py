"""Each example of the manual that quotes a figure is run, and must give that figure.

The validation of docs/studies.md needs the workflow, and is in workflow/test_other_study.py.
"""

import re

import pytest
import yaml

import otusep
from project import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::otusep.StudyWarning")

WORDS = ["none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def not_quoted(name, phrases):
    text = " ".join(page(name).replace("*", "").lower().split())
    return [phrase for phrase in phrases if phrase.lower() not in text]


def as_power(number):
    digit, exponent = f"{number:.0e}".split("e-")
    return f"{digit} × 10⁻{str(int(exponent)).translate(SUPERSCRIPTS)}"


def test_the_metabolites(shared):
    config = yaml.safe_load(re.search(r"```yaml\n(abund.*?)```", page("inputs.md"), re.DOTALL)[1])
    folder = shared / "data/omics/metabolome_gastrectomy"
    files = [folder / config.pop(key) for key in ("abundance", "metadata")]
    (covariates,) = config.pop("models").values()
    table = otusep.associate(*files, covariates=covariates, associations={"opinions": []}, **config)
    first, second = (name.split("_")[-1] for name in table.otu[:2])
    found = f"this finds {table.found.sum()}, led by {first} and {second}"
    assert not_quoted("inputs.md", [f"On {len(table)} stool metabolites", found]) == []


def test_the_cell_types(shared):
    folder = shared / "data/omics/celltypes_haber"
    with pytest.warns(otusep.StudyWarning, match="vast change"):
        table = otusep.associate(folder / "counts.tsv.gz", folder / "samples.tsv", "group")
    quoted = [f"On {WORDS[table.otu.nunique()]} cell types", f"finds {WORDS[table.found.sum()]},"]
    assert not_quoted("inputs.md", quoted) == []


@pytest.mark.slow
def test_the_walk_through(shared):
    folder = shared / "data/baxter"
    result = otusep.separate(
        next(folder.glob("*.shared")),
        folder / "metadata.tsv",
        "dx",
        taxonomy=next(folder.glob("*.taxonomy")),
        classes=["normal", "cancer"],
        covariates=["Age", "Gender"],
        permutation={"replicates": 0},
        signature={"enabled": False},
    )
    summary, found = result.summary, result.associations.query("found")
    community = result.community.set_index("measure").loc["bray_curtis"]
    shared_finds = result.opinions.query("q <= 0.05 and otu in @found.otu").method.value_counts()
    steady = result.ranking.query("selection_frequency > 0.7")
    leader = found.iloc[0]
    assert set(steady.otu) == set(found.otu[:4])
    assert result.confounders.query("suspect").column.tolist() == ["fit_result", "stage"]
    quoted = [
        f"{summary.n_samples} samples are normal or cancer",
        f"explains {community.estimate:.1%} of the variation",
        f"(p = {community.p:.2f})",
        f"{WORDS[len(found)]} OTUs are found",
        *(
            f"| {row.taxon} | {row.effect:.1f} ({row.ci_low:.1f} to {row.ci_high:.1f}) "
            f"| {as_power(row.q)} |"
            for row in found[:4].itertuples()
        ),
        f"{leader.prevalence_b:.1%} of cases and {leader.prevalence_a:.1%} of controls",
        f"LinDA finds {WORDS[shared_finds.linda]} of them, "
        f"and ANCOM-BC {WORDS[shared_finds.ancombc]}",
        f"It has {summary.k} OTUs",
        f"is {summary.cv_separability:.2f} ({summary.cv_ci_low:.2f} to {summary.cv_ci_high:.2f})",
        f"alone reach {summary.cv_baseline:.2f}",
        f"AUC of {summary.predictor_auc:.2f} "
        f"({summary.predictor_ci_low:.2f} to {summary.predictor_ci_high:.2f})",
        f"against {summary.predictor_baseline_auc:.2f} for age",
    ]
    assert not_quoted("start.md", quoted) == []
