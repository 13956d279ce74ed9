import copy
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from otusep._base.errors import InputError
from otusep._settings.config import load_config


def test_defaults_fill_every_key(configure):
    config = configure()
    assert config["models"] == {"unadjusted": []}
    assert config["filter"] == {
        "min_total": 3,
        "min_samples": 3,
        "min_prevalence": 0,
        "min_reads": 0,
        "exclude_taxa": [],
        "only_taxa": [],
    }
    assert config["screen"] == {
        "enabled": True,
        "pairs_per_shard": "auto",
        "job_minutes": 5,
        "k_max": None,
        "replicates": "auto",
    }
    assert config["variance"] == {
        "method": "joint",
        "rho": 0.1,
        "rho_scope": "shared",
        "confidence": 0.95,
    }
    assert config["bootstrap"] == {"replicates": 100, "per_job": "auto", "stratified": True}
    assert config["permutation"] == {"replicates": 99, "per_job": "auto"}
    assert config["cross_validation"] == {"folds": 5, "repeats": 1}
    assert config["signature"] == {"enabled": True, "alpha": 0.9, "lambda": "1se", "folds": 10}
    assert (config["rank"], config["results"], config["seed"]) == ("otu", "results", 1)
    assert config["validation"] == {}


def test_a_study_inherits_nothing_from_the_example(configure, shipped):
    assert (configure()["taxonomy"], configure()["classes"]) == (None, None)
    with pytest.raises(InputError, match="`metadata` is missing"):
        load_config({"abundance": "t.tsv"})


def test_other_configs_adjust_the_example():
    config = load_config({"models": {"X": ["age"]}, "bootstrap": {"per_job": 2}})
    assert config["abundance"] == "resources/example/counts.tsv"
    assert config["models"] == {"X": ["age"]}
    assert config["bootstrap"] == {"replicates": 100, "per_job": 2, "stratified": True}


@pytest.mark.parametrize("name", ["config", "baxter"])
def test_shipped_configs_resolve_to_valid_fixed_points(shipped, name):
    Draft202012Validator.check_schema(shipped["schema"])
    config = load_config(shipped[name])
    Draft202012Validator(shipped["schema"]).validate(config)
    assert load_config(config) == config


def test_arguments_are_neither_changed_nor_shared():
    user = {"filter": {"min_total": "5"}}
    config = load_config(user)
    before = copy.deepcopy((user, config))
    config["models"]["B"].append("x")
    config["input"]["categorical"].append("x")
    config["validation"]["x"] = 1
    assert (user, load_config(user)) == before


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        ("classes: [0, 1]", "classes", ["0", "1"]),
        ("classes: [no, yes]", "classes", ["false", "true"]),
        ("classes: [None, Mild]", "classes", ["None", "Mild"]),
        ("classes: {1: None, 2: [2.5, b]}", "classes", {"1": ["None"], "2": ["2.5", "b"]}),
        ("outcome: 2020-01-31", "outcome", "2020-01-31"),
        ("outcome: None", "outcome", "None"),
        ("models: {A: , 2: Age, é 1.x: [3]}", "models", {"A": [], "2": ["Age"], "é 1.x": ["3"]}),
        ("models: {A: 'null', B: ''}", "models", {"A": [], "B": []}),
        ("subject: None", "subject", None),
        ("models:", "models", {"unadjusted": []}),
        ("bootstrap:", "bootstrap.replicates", 100),
        ("signature: {lambda: 1e-3}", "signature.lambda", 0.001),
        ("signature: {enabled: 'False'}", "signature.enabled", False),
        ("bootstrap: {replicates: '0'}", "bootstrap.replicates", 0),
        ("permutation: {replicates: 1e3}", "permutation.replicates", 1000),
        ("screen: {k_max: 'null'}", "screen.k_max", None),
        ("screen: {k_max: 20.0}", "screen.k_max", 20),
        ("variance: {method: DeLong}", "variance.method", "delong"),
        ("input: {label: 0.03}", "input.label", "0.03"),
        ("input: {categorical: site}", "input.categorical", ["site"]),
        ("rank: Kingdom", "rank", "domain"),
        ("results: ./out/", "results", "out"),
        ("validation: {z: {abundance: a, metadata: m}}", "validation.z.levels", {}),
    ],
)
def test_yaml_surprises_mean_what_the_user_meant(configure, text, key, expected):
    value = configure(text)
    for part in key.split("."):
        value = value[part]
    assert value == expected
    assert type(value) is type(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modles: {}", "unknown key `modles`. Did you mean `models`?"),
        ("bootstrap: {replicate: 5}", "Did you mean `bootstrap.replicates`?"),
        ("min_total: 5", "Did you mean `filter.min_total`?"),
        ("filter.min_total: 5", "Write it as `filter: {min_total: ...}`"),
        ("covariates: [Age]", "models: {adjusted: ["),
        ("filter: {zzz: 1}", "The keys here are min_total, min_samples, min_prevalence"),
        ("validation: {z: {abundance: a}}", "`validation.z.metadata` is missing"),
        ("validation: {z: {abundance: a, metadata: m, level: {}}}", "`validation.z.levels`?"),
        ("outcome:", "`outcome` is empty"),
        ("outcome: [a, b]", "must be one name"),
        ("bootstrap: {replicates: 1}", "must be `0` or a whole number (at least 2)"),
        ("bootstrap: {replicates: true}", "`bootstrap.replicates` is True"),
        ("bootstrap: false", "must be a section"),
        ("signature: {alpha: 0}", "`signature.alpha` is 0"),
        ("signature: {folds: 1}", "`signature.folds` is 1"),
        ("signature: {lambda: 0}", "`signature.lambda` is 0"),
        ("signature: {lambda: best}", "`signature.lambda` is 'best'"),
        ("cross_validation: {folds: 1}", "`cross_validation.folds` is 1"),
        ("seed: 1.5", "a whole number"),
        ("variance: {confidence: 95}", "above 0 and below 1"),
        ("variance: {rho: .nan}", "`estimate` or a number"),
        ("variance: {method: wald}", "`joint`, `hanley`, `delong` or `bootstrap`"),
        ("{variance: {rho: estimate}, bootstrap: {replicates: 2}}", "at least 3 bootstrap"),
        ("{variance: {method: bootstrap}, bootstrap: {replicates: 0}}", "at least 3 bootstrap"),
        ("models: [Age]", "such as {A: [], B: [Age, Gender]}"),
        ("models: {A: [Age, Age]}", "a list of different names"),
        ("models: {A: [dx]}", "has the outcome 'dx' as a covariate"),
        ("models: {a: [], A: []}", "count as the same name"),
        ("classes: [cancer]", "a single class"),
        ("classes: {a: , b: [b]}", "`classes.a` is empty"),
        (
            "{models: {A: [Gender]}, validation: {z: {abundance: a, metadata: m,"
            " columns: {Gender: sex}, levels: {sex: {male: m}}}}}",
            "Did you mean 'Gender'?",
        ),
    ],
)
def test_mistakes_are_named(configure, text, message):
    with pytest.raises(InputError, match=rf"^study\.yaml: .*{re.escape(message)}"):
        configure(text)


@pytest.mark.parametrize("name", ["a/b", "..", "-a", "a ", "a\n", "{x}", "$a", "a" * 61])
def test_names_that_cannot_be_folders_are_refused(configure, name):
    with pytest.raises(InputError, match="cannot name a folder"):
        configure(models={name: []})
    with pytest.raises(InputError, match="cannot name a folder"):
        configure(validation={name: {"abundance": "a", "metadata": "m"}})


def test_the_reference_describes_every_key_with_its_default(shipped):
    text = (Path(__file__).parents[2] / "config/README.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `([\w.]+)` \|(.*?)\|", text, re.MULTILINE))

    def leaves(node, prefix=""):
        for name, child in node["properties"].items():
            if "properties" in child and not prefix:
                yield from leaves(child, f"{name}.")
            else:
                yield prefix + name, child.get("default")

    schema = shipped["schema"]
    study = schema["properties"]["validation"]["additionalProperties"]
    extra = schema["properties"]["extra"]["additionalProperties"]
    defaults = dict(
        [*leaves(schema), *leaves(study, "validation.STUDY."), *leaves(extra, "extra.TABLE.")]
    )
    assert rows.keys() == defaults.keys()
    for key, default in defaults.items():
        if isinstance(default, str | int | float):
            assert (
                rows[key].strip()
                == f"`{str(default).lower() if isinstance(default, bool) else default}`"
            ), key


@pytest.mark.parametrize(
    ("text", "noun"),
    [
        ("", "OTU"),
        ("rank: family", "family"),
        ("rank: class", "taxonomic class"),
        ("{rank: genus, feature_name: null}", "genus"),
        ("{rank: genus, feature_name: OTU}", "OTU"),
    ],
)
def test_features_are_called_by_their_rank_unless_they_have_a_name(configure, text, noun):
    assert configure(text)["feature_name"] == noun


@pytest.mark.parametrize("text", ["time_as: trend", "load_counts_excluded: false"])
def test_a_key_that_qualifies_another_needs_it(configure, text):
    with pytest.raises(InputError, match=f"`{text.partition(':')[0]}` needs"):
        configure(text)
