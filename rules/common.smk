import re
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).parent
sys.path.insert(0, str(ROOT / "scripts"))

from otusep._errors import InputError
from otusep._workflow import downloads, jobs, spans
from otusep._workflow.console import ERROR_MARK, Console
from otusep._workflow.fingerprints import code, content
from otusep._workflow.settings import check_files, load_config, named_files

try:
    SOURCE = ", ".join(map(str, workflow.configfiles)) or "the config"
    SETTINGS = load_config(config, ROOT, SOURCE)
    check_files(SETTINGS, SOURCE)
except InputError as error:
    sys.exit(f"{ERROR_MARK}{error}")

RESULTS = SETTINGS["results"]
MODELS = list(SETTINGS["models"])
STUDIES = list(SETTINGS["validation"])
MODEL = RESULTS + "/models/{model}"
WORK = RESULTS + "/work"
MODEL_WORK = WORK + "/models/{model}"
ALIGNED = WORK + "/validation/{study}/models/{model}"
LOGS = RESULTS + "/logs"
ENV = "../envs/otusep.yaml"

CONSOLE = Console(RESULTS)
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
    return [content(path) for path in named_files(section).values() if path not in downloads.PROVIDED]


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
    return {"rho": "estimate", "rho_scope": variance["rho_scope"], "replicates": SETTINGS["bootstrap"]["replicates"]}


def rho_inputs(wildcards):
    if "replicates" not in (hanley_settings(wildcards) or {}):
        return {}
    return {
        "observed": rules.select.output.observed.format(model=wildcards.model),
        "bootstrap": JOBS.batches("bootstrap")(wildcards),
    }
