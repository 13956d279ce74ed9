"""Small made-up studies, each rebuilt from a question that users of other tools have asked.

Each must give the right result or the right warning: from the config that `otusep init` writes,
and from the one that its user would write by hand. The features are named ASV1, ASV2 and so on.
"""

from pathlib import Path

import pytest
import yaml

from advice import lines_in, run, with_lines
from otusep import InputError
from otusep._cli.commands import main

STUDIES = Path(__file__).parent / "studies"
ASIDE = {"few-samples", "few-subjects", "samples-left-out"}  # true, and beside the point
ONLY_OURS = {"associations": {"opinions": []}}
FIRST_FOUR = ["ASV01", "ASV02", "ASV03", "ASV04"]


class Situation:
    def __init__(self, name, outcome, folder):
        self.files = STUDIES / name / "counts.tsv", STUDIES / name / "samples.tsv"
        self.taxonomy = next((STUDIES / name).glob("taxonomy.*"), None)
        self.outcome, self.config = outcome, folder / "config.yaml"

    def init(self, *flags):
        """The keys that the command writes, as arguments of `associate`."""
        taxonomy = ["--taxonomy", self.taxonomy] if self.taxonomy else []
        arguments = [*self.files, "--outcome", self.outcome, "-o", self.config, *taxonomy, *flags]
        main(["init", "--force", *map(str, arguments)])
        keys = yaml.safe_load(self.config.read_text())
        assert keys.pop("models") == {"unadjusted": []}
        files = ("abundance", "metadata", "taxonomy", "outcome")
        return {key: value for key, value in keys.items() if key not in files}

    def run(self, **settings):
        settings = {"outcome": self.outcome, "taxonomy": self.taxonomy, **ONLY_OURS} | settings
        table, warnings = run(*self.files, **settings)
        return table, {code: text for code, text in warnings.items() if code not in ASIDE}

    def quiet(self, **settings):
        table, warnings = self.run(**settings)
        assert warnings == {}
        return table

    def after_warning(self, code, **settings):
        """The result once the warning's line is in the config."""
        _, warnings = self.run(**settings)
        return self.quiet(**with_lines(settings, lines_in(warnings[code])))


@pytest.fixture
def situation(tmp_path):
    return lambda name, outcome: Situation(name, outcome, tmp_path)


def found(table, query="found"):
    return sorted(set(table[table.found].query(query).otu))


def test_batch_as_numbers(situation):
    """Batch 2 of 1, 2, 3 raises eight taxa and holds most treated samples. The drug is inert."""
    study = situation("batch_as_numbers", "treatment")
    assert found(study.after_warning("codes-as-slope", covariates=["batch"])) == []
    keys = study.init()
    assert "'batch'" in study.run(**keys)[1]["suspected-confounder"]
    assert "#   - batch  # SUSPECT" in study.config.read_text()
    assert found(study.quiet(**keys, covariates=["batch"])) == []


def test_blanks_hide_the_contrast(situation):
    """Three blanks and two mocks are classes beside control and treated. ASV1 differs."""
    study = situation("blanks_hide_the_contrast", "g")
    by_hand = study.after_warning(
        "control-samples", classes=["control", "blank", "mock", "treated"]
    )
    keys = study.init()  # they are over a tenth of the samples, so it asks
    assert "# classes: [control, treated]" in study.config.read_text()
    for table in by_hand, study.after_warning("control-samples", **keys):
        assert (found(table), set(table.contrast)) == (["ASV1"], {"treated vs control"})


def test_cage_above_mouse(situation):
    """The diet goes by cage, and has no effect."""
    study = situation("cage_above_mouse", "diet")
    assert found(study.run(subject="mouse")[0]) != []
    assert found(study.after_warning("outer-unit-not-set", subject="mouse")) == []
    assert found(study.after_warning("unit-not-set")) == []
    assert found(study.quiet(**study.init())) == []


def test_cell_label_as_subject(situation):
    """`cell` pastes the factors together. ASV01 to ASV04 rise in the cut roots on day 7."""
    study = situation("cell_label_as_subject", "treatment")
    given = {"classes": ["intact", "cut"], "keep": {"compartment": "root"}, "by": "day"}
    table, warnings = study.run(**given, covariates=["variety"])
    assert (
        list(warnings) == ["doubtful-reference"] and "cut vs" not in warnings["doubtful-reference"]
    )
    assert found(table, "term == 'within' and at == 'd7'") == FIRST_FOUR
    keys = study.init()
    assert keys["classes"][0] != "bulk" and "subject: " not in study.config.read_text()


def test_marks_start_again(situation):
    """Each diet has five mice with the same five marks, and no mouse has a lasting signature."""
    study = situation("marks_start_again", "diet")
    assert "subject" not in study.init()
    text = study.config.read_text()
    assert "# subject: [diet, animal]\n" in text and "# subject: animal\n" in text
    for code, given in ("subject-by-name", {}), ("ids-start-again", {"subject": "animal"}):
        lines = lines_in(study.run(time="day", **given)[1][code])
        assert lines == {"subject": ["diet", "animal"]}
    table, warnings = study.run(time="day", subject=["diet", "animal"])
    assert found(table, "term == 'interaction'") and "ids-start-again" not in warnings


def test_rain_as_time(situation):
    """Each ranch has one `mean_rain_per_day`."""
    study = situation("rain_as_time", "practice")
    study.init()
    text = study.config.read_text()
    assert "time: " not in text and "# subject: ranch\n" in text


def test_dates(situation):
    """Two sites on 30 weekly dates. ASV1 differs between the sites."""
    study = situation("dates", "site")
    with pytest.raises(InputError, match="holds dates"):
        study.run(outcome="date", outcome_type="continuous")
    assert found(study.quiet(covariates=["date"])) == found(study.quiet(subject="date")) == ["ASV1"]
    for keys in {"time": "date", "covariates": ["date"]}, study.init("--time", "date"):
        assert found(study.quiet(**keys), "term == 'outcome'") == ["ASV1"]
    assert found(study.quiet(**study.init())) == ["ASV1"]
    assert "# time: date" in study.config.read_text()


def test_emu_with_index(situation):
    """Emu's table of 28 taxa, with row numbers in front and empty cells."""
    study = situation("emu_with_index", "g")
    assert study.run()[0].otu.nunique() == study.run(**study.init())[0].otu.nunique() == 28


def test_hash_taxonomy_header(situation):
    """The taxonomy's header starts with #TAXONOMY. There are four genera."""
    study = situation("hash_taxonomy_header", "g")
    for keys in {}, study.init():
        assert study.quiet(**keys, rank="genus").otu.nunique() == 4
    assert "# rank: genus" in study.config.read_text()


def test_minus_999(situation):
    """BMI drives six taxa, and is -999 three times. The group has no effect of its own."""
    study = situation("minus_999", "g")
    assert found(study.after_warning("missing-value-code", covariates=["bmi"])) == []
    keys = study.init()
    assert "'bmi'" in study.run(**keys)[1]["suspected-confounder"]
    assert found(study.run(**keys, covariates=["bmi"])[0]) == []


def test_organelles(situation):
    """ASV1 and ASV2 are organelles, and most of the reads. Only ASV3 differs."""
    study = situation("organelles", "g")
    assert found(study.after_warning("organelles-or-host")) == ["ASV3"]
    mistaken = {"exclude_features": ["Chloroplast", "Mitochondria"]}
    assert "organelles-or-host" in study.run(input=mistaken)[1]
    assert found(study.quiet(**study.init())) == ["ASV3"]


def test_spike_in(situation):
    """Against two spike-ins, all 58 taxa fall eightfold."""
    study = situation("spike_in", "g")
    by_hand = study.after_warning("spike-in-not-set", classes=["control", "antibiotic"])
    flagged = study.init("--spike-in", "spike_1", "spike_2")
    assert flagged == study.init()
    for table in by_hand, study.quiet(**flagged):
        assert len(found(table)) == len(table) == 58
        assert table.effect.median() == pytest.approx(-3, abs=0.3)


def test_technical_replicates(situation):
    """Five specimens of each condition were each sequenced three times. Only ASV1 differs.

    With five against five its q is just over 0.05, so it is the one lead and not yet a find.
    """
    study = situation("technical_replicates", "condition")
    for table in (
        study.after_warning("unit-not-set"),
        study.after_warning("ids-start-again", subject="replicate"),
        study.quiet(**study.init()),
    ):
        assert table.otu[0] == "ASV1" and table.q[0] < 0.06 and table.q[1:].min() > 0.5


def test_treatment_by_time(situation):
    """ASV1 rises under the drug only, ASV2 differs from the start, and ASV3 rises in both arms."""
    study = situation("treatment_by_time", "arm")
    given = {"covariates": ["week"], "subject": "subject", "classes": ["placebo", "drug"]}
    for table in study.after_warning("time-as-covariate", **given), study.quiet(**study.init()):
        assert found(table, "term == 'interaction'") == ["ASV1"]
        assert "ASV3" in found(table, "term == 'change' and contrast == 'placebo'")
        assert found(table, "term == 'outcome'") == ["ASV2"]


def test_treatment_codes(situation):
    """Six treatments are coded 1 to 6. ASV1 is up in 3 and 4."""
    study = situation("treatment_codes", "treatment")
    for keys in {}, study.init():
        assert found(study.run(**keys)[0], "contrast == 'any'") == ["ASV1"]


def test_within_one_stratum(situation):
    """Two enzymes at four depths. ASV1 differs at depth 0 only."""
    study = situation("within_one_stratum", "enzyme")
    given = {"covariates": ["depth"], "input": {"categorical": ["depth"]}}
    by_hand = with_lines(given, lines_in(study.run(**given)[1]["effect-averaged"]))
    for keys in by_hand, study.init("--by", "depth"):
        table, warnings = study.run(**keys)
        assert list(warnings) == ["doubtful-reference"]  # most taxa differ between the depths
        within = table.query("term == 'within' and found and at != 'any'")
        assert within[["otu", "at"]].to_numpy().tolist() == [["ASV1", "0"]]
    assert found(study.quiet(**study.init("--keep", "depth=0"))) == ["ASV1"]
    study.init()
    assert "# by: depth" in study.config.read_text()


def test_against_control(situation):
    """Fifteen treatments and a control, of five samples each. ASV01 to ASV08 are up in T01."""
    study = situation("against_control", "treatment")
    keys = study.init("--classes", "control", "T01", "T02", "T03")
    assert "# contrasts: reference" in study.config.read_text()
    classes = ["control", *(f"T{number:02}" for number in range(1, 16))]
    table = study.quiet(**keys | {"classes": classes}, contrasts="reference")
    assert set(table.contrast) == {"any", *(f"{name} vs control" for name in classes[1:])}
    assert set(table[table.found].contrast) == {"any", "T01 vs control"}
    assert len(found(table)) >= 3 and max(found(table)) <= "ASV08"


def test_block_with_time(situation):
    """Six blocks of two plots. ASV01 to ASV04 rise under fertiliser, and lead at q near 0.05."""
    study = situation("block_with_time", "treatment")
    keys = study.init()
    assert (keys["subject"], keys["time"]) == ("plot", "week")
    assert "# subject: [block, plot]" in study.config.read_text()
    with_ids = study.quiet(**keys | {"subject": ["block", "plot"]})
    assert with_ids.equals(study.quiet(**keys | {"subject": ["block", "treatment"]}))
    for table in with_ids, study.quiet(**keys, covariates=["block"]):
        leads = table.query("term == 'interaction' and at == '4'").head(4)
        assert sorted(leads.otu) == FIRST_FOUR and leads.q.max() < 0.1
        assert leads.effect.tolist() == pytest.approx([2] * 4, abs=0.6)


def test_change_by_measurement(situation):
    """Forty patients on two days. ASV01 to ASV04 change by 0.4 log2 for each unit of BMI."""
    study = situation("change_by_measurement", "BMI")
    rows = study.quiet(**study.init()).query("term == 'interaction'").head(4)
    assert found(rows) == FIRST_FOUR
    assert rows.effect.tolist() == pytest.approx([0.4] * 4, abs=0.15)


def test_nested_pairs(situation):
    """Sixty pairs whose ids start again in each zone of three sites. ASV01 to ASV04 double."""
    study = situation("nested_pairs", "position")
    keys = study.init()
    assert keys["subject"] == ["site", "zone", "unit"]
    assert "answer is about these blocks" in study.config.read_text()
    rows = study.quiet(**keys).query("q < 1e-4")
    assert found(rows) == FIRST_FOUR
    assert rows.effect.tolist() == pytest.approx([1] * 4, abs=0.25)


def test_time_and_by(situation):
    """At age 42, ASV01 to ASV04 rise in T1, and ASV05 to ASV08 in the males of T2.

    Seven sows are too few to prove the second, by a t-test too, so those four only lead.
    """
    study = situation("time_and_by", "treatment")
    keys = study.init("--time", "age", "--by", "sex")
    assert keys["subject"] == ["sow", "pig"]
    table = study.run(**keys, contrasts=[["T1", "T0"], ["T2", "T0"]])[0]
    late = table.query("term == 'interaction' and at == '42'")
    assert set(late.by) == {"F", "M", "M vs F"}
    assert set(FIRST_FOUR[:3]) <= set(found(late)) <= set(FIRST_FOUR)
    leads = late.query("contrast == 'T2 vs T0' and by == 'M'").head(4)
    assert sorted(leads.otu) == ["ASV05", "ASV06", "ASV07", "ASV08"]
