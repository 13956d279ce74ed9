import re
import sys
from importlib.util import find_spec
from pathlib import Path

# A checkout runs its own package, also when another copy is installed or already imported.
HERE = Path(str(workflow.current_basedir)).parent
if (HERE / "scripts/otusep").is_dir():
    sys.path.insert(0, str(HERE / "scripts"))
    for name in [name for name in sys.modules if name.partition(".")[0] == "otusep"]:
        del sys.modules[name]
elif not find_spec("otusep"):
    sys.exit("otusep error: install the otusep package beside Snakemake, at this revision.")

from otusep._errors import InputError
from otusep._location import workflow_root
from otusep._workflow import downloads, jobs, spans
from otusep._workflow.config_file import check_config_file
from otusep._workflow.console import ERROR_MARK, Console
from otusep._workflow.fingerprints import code, content
from otusep._workflow.settings import (
    check_files,
    check_python,
    check_rules,
    load_config,
    named_files,
)

ROOT = workflow_root()
IS_MODULE = not workflow.modifier.is_main_snakefile()
try:
    check_python()
    if ROOT != HERE.resolve():
        check_rules(ROOT, lambda name: workflow.source_path(f"../{name}"))
    for path in workflow.configfiles:
        check_config_file(Path(path))
    SOURCE = ", ".join(map(str, workflow.configfiles)) or "the config"
    SETTINGS = load_config(config, ROOT, SOURCE)
    if not IS_MODULE:  # whose inputs the other workflow may have yet to make
        check_files(SETTINGS, SOURCE)
except InputError as error:
    sys.exit(f"{ERROR_MARK}{error}")

RESULTS = SETTINGS["results"]
MODELS = list(SETTINGS["models"])
STUDIES = list(SETTINGS["validation"])
MODEL = f"{RESULTS}/models/{{model}}"
WORK = f"{RESULTS}/work"
MODEL_WORK = f"{WORK}/models/{{model}}"
ALIGNED = f"{WORK}/validation/{{study}}/models/{{model}}"
LOGS = f"{RESULTS}/logs"
SIMULATED = SETTINGS["abundance"] == downloads.EXAMPLE_FILES["counts"]
ENV = "../envs/otusep.yaml"

CONSOLE = Console(RESULTS)
if not IS_MODULE:
    CONSOLE.watch_for_idle_run(lambda: [str(f) for job in workflow.dag.jobs for f in job.output])
JOBS = jobs.Jobs(SETTINGS, lambda model: checkpoints.design.get(model=model).output.facts)


wildcard_constraints:
    model="|".join(map(re.escape, MODELS)),
    study="|".join(map(re.escape, STUDIES)) or "(?!)",
    kind="|".join(jobs.KINDS),
    span=spans.PATTERN,
    index=r"\d+",


def setting(*keys):
    """Config values as one param. It is a function so that braces in users' text stay text."""
    return lambda wildcards: {key: SETTINGS[key] for key in keys}


def value(key):
    return lambda wildcards: SETTINGS[key]


def checksums(section):
    """Of the files that no rule makes. Snakemake itself follows the others."""
    return [
        content(path)
        for path in named_files(section).values()
        if Path(path).is_file() and not any(r.is_producer(path) for r in workflow.rules)
    ]


def for_bootstrap(path):
    """An input that only bootstrap replicates have."""
    return lambda w: [path.format(model=w.model)] if w.kind == "bootstrap" else []


def hanley_settings(wildcards):
    """What the variance matrix depends on, and no more: nothing unless it is Hanley's."""
    variance = SETTINGS["variance"]
    if variance["method"] != "hanley":
        return None
    if variance["rho"] != "estimate":
        return {"rho": variance["rho"]}
    return {
        "rho": "estimate",
        "rho_scope": variance["rho_scope"],
        "replicates": SETTINGS["bootstrap"]["replicates"],
    }


def rho_inputs(wildcards):
    if "replicates" not in (hanley_settings(wildcards) or {}):
        return {}
    return {
        "observed": rules.select.output.observed.format(model=wildcards.model),
        "bootstrap": JOBS.batches("bootstrap")(wildcards),
    }
