"""What `otusep init` makes of published sample sheets, as their authors wrote them."""

import pytest
import yaml

from otusep._cli.init import draft_config

ORGANELLES = {"exclude_taxa": ["Chloroplast", "Mitochondria"]}
RISK_BIOPSIES = {"COLLECTION": ["RISK"], "TYPE_SAMPLE": ["biopsy"]}
ALWAYS = {"abundance", "metadata", "taxonomy", "outcome", "outcome_type", "models", "depth"}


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
                "filter": ORGANELLES | {"min_reads": 50},
            },
        ),
    ],
)
def test_the_design_is_found_and_nothing_else_is_set(shared, folder, outcome, given, expected):
    files = {path.name.partition(".")[0]: path for path in (shared / "data" / folder).iterdir()}
    sheet = files.get("samples") or files["metadata"]
    draft = draft_config(files["counts"], sheet, outcome, files.get("taxonomy"), {}, **given)
    keys = yaml.safe_load(draft.text)
    assert {key: keys[key] for key in keys.keys() - ALWAYS} == given | expected
