"""What `otusep init` makes of published sample sheets, as their authors wrote them."""

import pytest

from otusep._cli.init import propose_design
from otusep._cli.init.plan import Files

pytestmark = pytest.mark.slow
ORGANELLES = {"exclude_taxa": ["Chloroplast", "Mitochondria"]}
RISK_BIOPSIES = {"COLLECTION": ["RISK"], "TYPE_SAMPLE": ["biopsy"]}
ALWAYS = {"outcome", "outcome_type", "depth"}


@pytest.mark.parametrize(
    ("folder", "outcome", "given", "expected"),
    [
        ("hiv", "hiv", {}, {"classes": ["Neg", "Pos"]}),
        (
            "tasks/turnbaugh_obesity",
            "group",
            {},
            {"classes": ["lean", "obese"], "subject": "family"},
        ),
        (
            "repeated/david_diet",
            "diet",
            {},
            {
                "classes": ["Animal", "Plant"],
                "subject": "subject",
                "time": "phase",
                "baseline": ["baseline"],
                "keep": {"phase": ["baseline", "transit", "diet", "washout"]},
                "filter": ORGANELLES,
            },
        ),
        (
            "repeated/dietswap",
            "nationality",
            {},
            {"classes": ["AAM", "AFR"], "subject": "subject", "time": "timepoint"},
        ),
        (
            "repeated/pdmice_cages",
            "donor_status",
            {"by": "genotype"},
            {
                "classes": ["Healthy", "PD"],
                "subject": ["cage_id", "mouse_id"],
                "filter": {"min_reads": 400},
            },
        ),
        (
            "confounded/gevers",
            "DIAGNOSIS",
            {"classes": ["no", "CD"], "keep": RISK_BIOPSIES},
            {
                "subject": "HOST_SUBJECT_ID",
                "input": {"missing": ["None"]},
                "filter": ORGANELLES,
            },
        ),
    ],
)
def test_the_design_is_found_and_nothing_else_is_set(shared, folder, outcome, given, expected):
    files = {path.name.partition(".")[0]: path for path in (shared / "data" / folder).iterdir()}
    sheet = files.get("samples") or files["metadata"]
    files = Files(files["counts"], sheet, files.get("taxonomy"))
    plan, _ = propose_design(files, {"outcome": outcome} | given)
    assert {key: plan.keys[key] for key in plan.keys.keys() - ALWAYS} == given | expected
    # A third of Gevers's biopsies have next to no reads: too many to drop unasked.
    assert asked(plan) == (["shallow-samples"] if "gevers" in folder else [])


def asked(plan):
    """The open questions' codes, having seen that a run would repeat each as serious."""
    notices = [*plan.analysis.prepared.warnings, *(each.notice for each in plan.unit_advice)]
    serious = {notice.code for notice in notices if notice.serious}
    codes = [question.code for question in plan.questions]
    assert serious == set(codes)
    return codes


def test_mice_in_cages_that_start_again_and_treated_before_day_0(shared):
    folder = shared / "data/papers/tomkovich"
    names = "peg3350.subsample.genus.shared", "metadata.xlsx", "peg3350.genus.taxonomy"
    keep = {"sample_type": ["stool"], "exp_num": ["M3", "M4", "M5", "M6", "M8"]}
    given = {"outcome": "group", "classes": ["C", "WM", "WMC", "WMR"], "keep": keep}
    plan, _ = propose_design(Files(*(folder / name for name in names)), given)
    layout = plan.analysis.model.layout
    assert plan.keys["subject"] == ["unique_cage_no", "unique_mouse_id"]
    assert (layout.unit, layout.n_units, layout.kind) == ("unique_cage_no", 33, "visits")
    assert "baseline" not in plan.keys and asked(plan) == ["baseline-not-set"]
    last_times = [keys["baseline"][-1] for _, keys in plan.questions[0].readings]
    assert last_times == ["-5", "0"]


def test_bottles_that_share_every_measurement_are_one_unit(shared):
    folder = shared / "data/papers/estuary"
    names = "ASVs_counts.tsv.gz", "Sampleinfo.txt", "ASVs_taxonomy_061119.tsv.gz"
    given = {"outcome": "Salinity", "rank": "genus"}
    plan, _ = propose_design(Files(*(folder / name for name in names)), given)
    assert (plan.keys["subject"], asked(plan)) == ("Date", [])


def test_ranches_are_the_units_and_their_rain_is_no_time(shared):
    folder = shared / "data/papers/grazing"
    files = Files(folder / "1.3_ITS_ASV_Table.csv", folder / "1.1_Metadata.csv", None)
    plan, _ = propose_design(files, {"outcome": "Practice"})
    assert [whole.n_units for whole in plan.analysis.model.layout.groups] == [3, 3]
    assert {keys.get("time") for keys, _ in plan.offered} <= {None, "Collection_Date"}


def test_body_sites_are_compared_within_two_people_and_not_over_time(shared):
    folder = shared / "data/trees/moving_pictures"
    files = Files(folder / "table.qza", folder / "sample-metadata.tsv", None)
    plan, _ = propose_design(files, {"outcome": "body-site"})
    assert plan.keys["subject"] == ["subject", "body-site"] and "time" not in plan.keys
    assert (plan.analysis.model.layout.n_blocks, asked(plan)) == (2, [])
