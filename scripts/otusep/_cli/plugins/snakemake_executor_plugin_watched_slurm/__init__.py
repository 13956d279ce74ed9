"""An executor plugin: Slurm's, but with `otusep._cli.slurm` to watch the jobs.

Snakemake finds it only under `otusep run`, which puts this folder's parent on the path.
"""

from collections.abc import AsyncIterator
from functools import cached_property
from typing import Any

import snakemake_executor_plugin_slurm as usual

from otusep._cli.slurm import Watcher, has_accounting

common_settings = usual.common_settings
ExecutorSettings = usual.ExecutorSettings


class Executor(usual.Executor):
    @cached_property
    def watcher(self) -> Watcher:
        return Watcher(has_accounting())

    def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        return self.watcher.check(self, active_jobs)
