"""The `otusep` command, up to the point where Snakemake takes over."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from snakemake import cli
from snakemake.common.configfile import load_configfile

from otusep._base.errors import InputError
from otusep._cli import launch
from otusep._cli.commands import main
from otusep._workflow import job_server
from otusep._workflow.checks import check_python
from otusep._workflow.config_file import check_config_file
from project import ROOT, frames

INIT = ["init", "counts.tsv", "samples.tsv", "--outcome", "group"]
CONFIG = "abundance: counts.tsv\nmetadata: samples.tsv\noutcome: größe\n"


@pytest.fixture(autouse=True)
def in_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(project.folder / "settings"))
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    monkeypatch.setattr(job_server, "start", lambda: None)
    monkeypatch.setattr("sys.argv", ["otusep"])  # which a run replaces
    (scontrol := project.folder / "bin/scontrol").parent.mkdir()
    scontrol.write_text("#!/bin/sh\n")  # so that no test asks a real cluster
    scontrol.chmod(0o755)
    monkeypatch.setenv("PATH", str(scontrol.parent), prepend=":")


@pytest.fixture
def passed_on(monkeypatch):
    """The options that `otusep run` hands to Snakemake, as that reads them."""

    def run(*arguments):
        seen = []
        with monkeypatch.context() as patch:
            patch.setattr(launch, "run_snakemake", lambda words: seen.append(words) or True)
            assert exit_of("run", *arguments) == 0
        return cli.parse_args(seen[0])[1]

    return run


def exit_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code


def test_init_overwrites_only_when_told_and_never_an_input():
    Path("config.yaml").write_text("mine")
    assert "--force" in exit_of(*INIT)
    assert Path("config.yaml").read_text() == "mine"
    assert "an input" in exit_of(*INIT, "--force", "--output", "./samples.tsv")
    main([*INIT, "--force"])
    assert load_configfile("config.yaml")["outcome"] == "group"


def test_init_takes_input_options_and_a_taxonomy(capsys):
    counts, metadata = frames()
    with pd.ExcelWriter("book.xlsx") as book:
        metadata.to_excel(book, sheet_name="2023")
        metadata.to_excel(book, sheet_name="2024")
    lineages = "".join(f"{otu}\td__Bacteria; p__P{otu}\n" for otu in counts)
    Path("taxa.tsv").write_text(f"Feature ID\tTaxon\n{lineages}")
    entries = ["metadata_sheet=2024", "exclude_features=otu10", "exclude_features=otu11"]
    options = ["--outcome", "group", "--taxonomy", "taxa.tsv", "-o", "my study.yaml"]
    main(["init", "counts.tsv", "book.xlsx", *options, *(f"--input={e}" for e in entries)])
    config = yaml.safe_load(Path("my study.yaml").read_text())
    assert config["input"] == {"metadata_sheet": "2024", "exclude_features": ["otu10", "otu11"]}
    assert config["taxonomy"] == "taxa.tsv"
    assert "otusep run --configfile 'my study.yaml'" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "absent.tsv", *INIT[2:]], "absent.tsv"),
        ([*INIT[:-1], "grupo"], "group"),
        ([*INIT, "--input", "lable=0.03"], "input.label"),
        ([*INIT, "--input", "label"], "KEY=VALUE"),
        (["init", "counts.tsv", "s{v2}.tsv", *INIT[3:]], "s{v2}.tsv: Snakemake reserves braces"),
        (["run", "--no-such-option"], "--no-such-option"),
        (["run", "--profile", "absent"], "absent"),
        (["run", "--config", "seed=2", "results/summary.tsv"], "targets before"),
        (["run", "--configfile", "results/summary.tsv"], "if it is a target"),
    ],
)
def test_short_errors(arguments, message):
    printed = exit_of(*arguments)
    assert printed.startswith("otusep error: ") and "\n" not in printed
    assert message in printed
    assert not Path("config.yaml").exists()


def test_run_passes_on_targets_and_options(passed_on):
    Path("config.yaml").write_text(CONFIG)
    options = passed_on("results/summary.tsv", "--forcerun", "read", "prepare")
    assert Path(options.snakefile) == ROOT / "Snakefile"
    assert list(options.targets) == ["results/summary.tsv"]
    assert set(options.forcerun) == {"read", "prepare"}
    assert options.configfile == [Path("config.yaml")]
    assert options.cores >= 1 and options.rerun_incomplete
    assert passed_on("-c97").cores == 97
    assert passed_on("-j3").cores is None


def test_run_chooses_one_config(passed_on, capsys):
    assert not passed_on().configfile
    assert "SIMULATED" in capsys.readouterr().err
    Path("there").mkdir()
    for name in ("config.yaml", "own.yaml", "there/config.yaml"):
        Path(name).write_text(CONFIG)
    assert passed_on("--configfile", "own.yaml").configfile == [Path("own.yaml")]
    assert passed_on("-d", "there").configfile == [Path("there/config.yaml")]
    assert passed_on("-d", "new").configfile == [Path("config.yaml")]
    assert "SIMULATED" not in capsys.readouterr().err


def test_the_example_never_replaces_a_study(passed_on):
    (record := Path("results/prepared/input.json")).parent.mkdir(parents=True)
    record.write_text(json.dumps({"files": {"abundance": {"path": "counts.tsv"}}}))
    assert "analysis of counts.tsv" in exit_of("run")
    record.write_text(record.read_text().replace("counts", "resources/example/counts"))
    assert not passed_on().configfile


def test_a_users_profile_comes_before_the_shipped_one(passed_on):
    Path("slurm").mkdir()
    Path("slurm/config.yaml").write_text("retries: 7\ncores: 97\nresources: {licences: 2}")
    own = passed_on("--profile", "slurm")
    assert (own.retries, own.cores, set(own.resources.keys())) == (7, 97, {"licences", "mem_mb"})


def test_slurms_settings_reach_the_executor_that_watches_the_jobs(monkeypatch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    seen = []
    monkeypatch.setattr(launch, "run_snakemake", seen.extend)
    monkeypatch.setattr("sys.path", sys.path.copy())
    exit_of("run", "--profile", "slurm", "--slurm-qos", "long")
    assert f"{ROOT}/profiles/slurm" in seen and not [word for word in seen if "--cores" in word]
    assert seen[-3:] == ["--watched-slurm-qos", "long", "--executor=watched-slurm"]
    assert "--watched-slurm-status-command=squeue" in seen


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{CONFIG}outcome: age".encode(), "line 4: `outcome` is already set on line 3"),
        (b"models:\n  A: []\n  'A': [age]", "line 3: `A` is already set on line 2"),
        (b"models:\n\tA: []", "line 2: not valid YAML"),
        (b'abundance: "C:\\data\\x.tsv"', "line 1: not valid YAML"),
        (b"seed: 1\n---\nseed: 2", "not valid YAML"),
        (b"bootstrap: {replicates: 0100}", "reads 0100 as 64"),
        (b"classes: [1:30, 2:30]", "reads 1:30 as 90"),
        (b"outcome: 2024-13-01", "quotes"),
        (b"seed: 1\n\x1a", "line 2: it has a control character"),
        (b"# nothing\n", "no `key: value` lines"),
        (CONFIG.encode("utf-16"), "UTF-16"),
        (CONFIG.encode("utf-16-be"), "UTF-16"),
        (CONFIG.encode("cp1252"), "line 3: it is not UTF-8"),
    ],
)
def test_configs_that_would_be_misread(content, message):
    Path("config.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        check_config_file(Path("config.yaml"))
    assert message in exit_of("run")


def test_byte_order_mark_windows_line_ends_and_anchors_are_fine():
    text = f"{CONFIG}seed: 0\ninput: &a {{label: '010'}}\nother: {{<<: *a, label: x}}\n"
    Path("config.yaml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    check_config_file(Path("config.yaml"))
    assert load_configfile("config.yaml") == yaml.safe_load(text)


@pytest.mark.slow
def test_plain_snakemake_refuses_a_doubled_key_too(project, call):
    command = project.command("--dry-run")
    with (project.folder / "study.yaml").open("a") as config:
        config.write("outcome: sex\n")
    printed = call(*command, succeed=False)
    assert "`outcome` is already set" in printed and "Traceback" not in printed


def test_python_in_a_path_with_a_space_is_refused(monkeypatch):
    monkeypatch.setattr("sys.executable", "/my projects/.venv/bin/python")
    with pytest.raises(InputError, match="path with a space"):
        check_python()


def test_no_run_needs_the_ilp_solver(passed_on):
    assert passed_on().scheduler == "greedy"
    assert cli.parse_args(["-s", str(ROOT / "Snakefile")])[1].scheduler == "greedy"


def test_a_run_stays_within_its_allocation_unless_told_otherwise(passed_on, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    assert passed_on().cores == 1
    for given, expected in [
        ([], {"mem_mb": 944}),
        (["--resources", "licences=2"], {"mem_mb": 944, "licences": 2}),
        (["--resources", "mem_mb=5000"], {"mem_mb": 5000}),
        (["--resources", "mem=5GB"], {"mem_mb": 5000}),
    ]:
        assert {name: r.value for name, r in passed_on(*given).resources.items()} == expected


@pytest.mark.slow
def test_without_a_writable_home_snakemakes_cache_is_in_the_working_directory(project, otusep):
    blocked = project.folder / "counts.tsv" / "home"  # unlike file modes, this also stops root
    otusep(project, "results/prepared/input.json", HOME=blocked, XDG_CACHE_HOME="")
    assert Path(".snakemake/cache/snakemake").is_dir()


def test_windows_is_sent_to_wsl(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert "inside WSL" in exit_of("run")
