"""`otusep run`: Snakemake's own command line, with our Snakefile and some defaults."""

import argparse
import contextlib
import io
import json
import os
import re
import sys
import threading
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from snakemake import cli
from snakemake.exceptions import print_exception
from snakemake.resources import Resources
from snakemake.settings.enums import RerunTrigger

from otusep._base.errors import InputError
from otusep._base.location import DEFAULT_CONFIG, workflow_root
from otusep._cli import limits, slurm
from otusep._cli.job_server import JobServer
from otusep._cli.progress import brief_output
from otusep._workflow.config_file import check_config_file
from otusep._workflow.console import NOTICE_MARK, Console
from otusep._workflow.downloads import EXAMPLE_FILES

_PLUGINS = {
    "slurm": slurm.PLUGIN,
    "cluster-generic": "snakemake_executor_plugin_cluster_generic",
}
_MEMORY_SHARE = 0.9  # chosen: the rest is for Snakemake itself and the system
# With other options than these, success need not mean that the results are up to date.
_PLAIN_RUN = re.compile(r"-[cdj].*|--(config|configfiles?|cores|directory|jobs|profile)(=.*)?")


def launch(arguments: list[str], server: JobServer) -> bool:
    """Run Snakemake. Our defaults are set after parsing, so that none swallows a user's word."""
    try:
        parser, options, remarks = _parse(arguments)
        plain = all(_PLAIN_RUN.fullmatch(word) for word in arguments if word.startswith("-"))
        local = options.executor in (None, "local")
        brief = plain and not options.dryrun
        options.verbose = arguments.count("--verbose") > 1  # once is without debugging lines
        print("" if brief else remarks, end="", file=sys.stderr)
        keys = _config_keys(options.config)
        options.configfile = options.configfile or _default_config(options, keys)
        for path in options.configfile:
            check_config_file(path)
        _ensure_cache_folder(Path(options.directory or "."))
        if local:
            _limit_to_this_host(options)
        if options.dryrun or not local:
            server.close()  # it would start no job, or too few to hold a submitting host's memory
        options.rerun_incomplete = options.rerun_incomplete or not options.ignore_incomplete
        if not any(word.startswith("--rerun-triggers") for word in arguments):
            # Each step's code is in its stamp. Snakemake would go by the date of the script.
            options.rerun_triggers = set(options.rerun_triggers) - {RerunTrigger.CODE}
        if options.executor == "slurm":
            slurm.watch_jobs(options.seconds_between_status_checks)
        Console.latest, Console.held = None, brief
        with server.starting_jobs():
            run = _run_briefly if brief else cli.args_to_api
            success = bool(run(options, parser))
        if success and plain and Console.latest and not Console.latest.started:
            Console.latest.finish_idle(list(options.targets))
        return success
    except InputError:
        raise
    except Exception as error:
        print_exception(error)
        return False
    finally:  # Snakemake's scheduler leaves a timer, which would hold up the exit
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()


def _ensure_cache_folder(working: Path) -> None:
    """Move Snakemake's cache to the working directory if the home folder cannot hold it."""
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home() raises without a home)
    usual = Path(os.environ.get("XDG_CACHE_HOME") or home, "snakemake")
    with contextlib.suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
    if not os.access(usual, os.W_OK):  # a cluster's nodes would not see a temporary folder
        os.environ["XDG_CACHE_HOME"] = str(working.absolute() / ".snakemake" / "cache")


def _limit_to_this_host(options: argparse.Namespace) -> None:
    """Limit the cores and memory, unless the user has, so that large jobs take turns."""
    if not (options.cores or options.jobs):
        options.cores = limits.cores()
    if "mem_mb" not in options.resources:
        memory = {"mem_mb": round(_MEMORY_SHARE * limits.memory_bytes() / 1e6)}
        options.resources = Resources.from_mapping(
            memory | dict(options.resources.unwrapped_items())
        )


def _run_briefly(options: argparse.Namespace, parser: argparse.ArgumentParser) -> bool:
    local = options.executor in (None, "local")
    with brief_output(options.cores or options.jobs if local else None) as progress:
        success = bool(cli.args_to_api(options, parser))
    console = Console.latest
    explained = console and console.started and console.repeat(success, progress.said)
    if not (success or explained):
        print(progress.failure(), file=sys.stderr)
    return success


def _parse(arguments: list[str]) -> tuple[argparse.ArgumentParser, argparse.Namespace, str]:
    """Parse as Snakemake does and keep its remarks, without the pages of usage before an error."""
    words = ["--snakefile", str(workflow_root() / "Snakefile"), *_with_profiles(arguments)]
    printed = io.StringIO()
    try:
        with contextlib.redirect_stderr(printed):
            parser, options = cli.parse_args(words)
    except SystemExit as stop:
        if not stop.code:
            raise
        problem = printed.getvalue().strip().splitlines()[-1].split("rror: ", 1)[-1].rstrip(".")
        raise InputError(f"{problem}. See `otusep run --help`.") from None
    return parser, options, printed.getvalue()


def _with_profiles(arguments: list[str]) -> Iterator[str]:
    for before, word in zip(["", *arguments], arguments, strict=False):
        if word.startswith("--profile="):
            yield f"--profile={_profile(word.partition('=')[2])}"
        else:
            yield _profile(word) if before == "--profile" else word


def _profile(given: str) -> str:
    """Find a shipped profile's folder, unless the user has a profile of that name."""
    name = given.removeprefix("profiles/").rstrip("/")
    if name not in _PLUGINS or cli.get_profile_dir(given):
        return given
    if not find_spec(_PLUGINS[name]):
        plugin = _PLUGINS[name].replace("_", "-")
        raise InputError(f"the {name} profile needs a plugin: `pip install {plugin}`.")
    return str(workflow_root() / "profiles" / name)


def _config_keys(entries: list[str] | None) -> set[str]:
    try:
        return set(cli.parse_config(entries))
    except ValueError:
        raise InputError(
            f"--config {' '.join(entries or [])}: write each entry as seed=2 or "
            "'bootstrap={replicates: 0}', and put targets before `--config`."
        ) from None


def _default_config(options: argparse.Namespace, keys: set[str]) -> list[Path]:
    folder = Path(options.directory or ".")
    for path in (folder / DEFAULT_CONFIG, Path(DEFAULT_CONFIG)):
        if path.exists() or path.is_symlink():
            print(f"{NOTICE_MARK}using {path}", file=sys.stderr)
            return [path]
    if "abundance" not in keys:
        if "results" not in keys and not options.unlock:
            _protect(folder / "results")
        print(
            f"{NOTICE_MARK}there is no {DEFAULT_CONFIG} here, so this runs the SIMULATED example. "
            "For your own data, see `otusep init --help`.",
            file=sys.stderr,
        )
    return []


def _protect(results: Path) -> None:
    """Refuse to replace a study's results with the example's, after a forgotten `--configfile`."""
    try:
        read = json.loads((results / "prepared" / "input.json").read_bytes())
        table = read["files"]["abundance"]["path"]
    except (OSError, ValueError, KeyError):
        return
    if table != EXAMPLE_FILES["counts"]:
        raise InputError(
            f"{results} holds the analysis of {table}, but there is no {DEFAULT_CONFIG} here. "
            "Name its config with `--configfile`, or run the example in another folder with `-d`."
        )
