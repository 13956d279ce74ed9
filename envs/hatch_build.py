"""Put the workflow into the wheel, where `otusep._base.location` looks for it."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WORKFLOW = (
    "Snakefile",
    "config/README.md",
    "config/baxter.yaml",
    "config/config.yaml",
    "config/schema.yaml",
    "envs/otusep.yaml",
    "profiles/cluster-generic",
    "profiles/default",
    "profiles/slurm",
    "resources/report",
    "rules/[!.]*.smk",
    "scripts/[!.]*.py",
)


class BundleWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # it uses the checkout's files
            return
        root = Path(self.root)
        for pattern in WORKFLOW:
            for path in root.glob(pattern):
                place = f"otusep/_bundle/{path.relative_to(root).as_posix()}"
                build_data["force_include"][str(path)] = place
