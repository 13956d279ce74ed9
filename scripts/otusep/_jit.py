"""Compile numba code once and keep it.

Numba's own cache sits beside the source, misses edits to a callee in another file, and lets
two kinds of CPU overwrite each other's entries. So each combination of sources, CPU and
numba gets a folder of its own in a writable place, and a lock makes jobs that start
together wait for one compilation.
"""

import functools
import getpass
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import binding

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code allocates nothing, so it does without reference counts (`_nrt`).
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must not allocate arrays."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `inner`, for the body of a hot loop."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def entry(function: Function) -> Function:
    """Compile and cache a function that Python calls, always with the same argument types.

    It must not allocate arrays, and its callees must live in its own folder.
    """
    compiled: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _load(function, tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def _load(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    key = _fingerprint(Path(inspect.getfile(function)).parent)
    for root in _cache_roots():
        folder, usual = root / key, numba.config.CACHE_DIR
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
            with FileLock(folder / f"{function.__name__}.lock"):
                numba.config.CACHE_DIR = str(folder)
                return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
        except (OSError, NotImplementedError):  # read-only, full, or without file locks
            continue
        finally:
            numba.config.CACHE_DIR = usual
    return numba.njit(signature, nogil=True, **_OPTIONS)(function)


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("OTUSEP_CACHE"):
        yield Path(chosen)
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home() raises without a home)
    yield Path(os.environ.get("XDG_CACHE_HOME") or home) / "otusep"
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    scratch = Path(tempfile.gettempdir()) / f"otusep-{user}"
    # Cached code is run, so a folder that somebody else made in /tmp will not do.
    if not scratch.exists() or scratch.stat().st_uid == user:
        yield scratch


def _fingerprint(sources: Path) -> str:
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {cpu} {features}".encode())
    for path in [Path(__file__), *sorted(sources.glob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
