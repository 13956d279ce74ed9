"""Start a laptop's jobs from one process that has already imported the libraries.

A small study has two dozen jobs, and importing NumPy, numba and matplotlib anew for each takes
longer than their work. So a server imports them once, while Snakemake starts, and forks itself for
each job. A job is still a process of its own, and runs the very script that Snakemake wrote for it.
"""

import gc
import json
import os
import pkgutil
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import connection, get_context
from pathlib import Path
from typing import Any, NamedTuple

from otusep._base.location import workflow_root

# Snakemake sets these for each job. The libraries read them only when they are imported.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_PROGRAM = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import serve; serve()"
_STARTED = b"started "  # the server's reply begins so, and ends in the job's exit code
_LONGEST_REQUEST = 2**16  # bytes


class _Request(NamedTuple):
    script: str
    folder: str
    temporary_folder: str


class JobServer:
    """The side of `otusep run`. Where there is no server, jobs start as usual."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if sys.platform != "linux":  # elsewhere, the system's libraries do not survive a fork
            return
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[2])],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # if an import fails, the job that needs it says so
                env=os.environ | _ONE_THREAD,
            )

    def close(self) -> None:
        if self._process:
            self._requests.close()
            self._process.terminate()
            self._process.wait()
            self._process = None

    @contextmanager
    def starting_jobs(self) -> Iterator[None]:
        """Send Snakemake's scripts to the server. It has no public way to say how one starts."""
        from snakemake.script import PythonScript

        usual = PythonScript.execute_script

        def execute_script(job: Any, file: str, edit: bool = False) -> None:
            code = None
            if self._process and _is_plain_step(job):
                code = self._run(_Request(file, str(Path.cwd()), str(job.resources.tmpdir)))
            if code is None:
                usual(job, file, edit)
            elif code:
                raise subprocess.CalledProcessError(code, f"{sys.executable} {file}")

        PythonScript.execute_script = execute_script
        try:
            yield
        finally:
            PythonScript.execute_script = usual

    def _run(self, request: _Request) -> int | None:
        """Run a job and give its exit code, or None if the server did not start it."""
        reading, writing = os.pipe()
        with os.fdopen(reading, "rb") as replies:
            try:
                socket.send_fds(self._requests, [json.dumps(request).encode()], [writing, 1, 2])
            except OSError:
                return None
            finally:
                os.close(writing)
            reply = replies.read()
        if not reply:
            return None
        return int(reply.removeprefix(_STARTED) or -signal.SIGKILL)  # the server was killed too


def _is_plain_step(job: Any) -> bool:
    """Tell whether a job is ours, and needs no environment or watching by Snakemake."""
    special = job.conda_env, job.container_img, job.env_modules, job.shadow_dir, job.bench_record
    if not job.is_local or any(each is not None for each in special):
        return False
    return Path(job.local_path).resolve() == workflow_root() / "scripts" / "step.py"


def serve() -> None:
    """Fork a job for each request on the standard input, until that is closed."""
    # Ctrl-C is for the jobs. The server lives on, to tell Snakemake that they have ended.
    handlers = {
        signal.SIGINT: signal.signal(signal.SIGINT, signal.SIG_IGN),
        signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: sys.exit()),
    }
    requests = socket.socket(fileno=os.dup(0))
    _import_what_jobs_need()
    running: dict[Any, tuple[Any, int]] = {}  # each job and where to reply, by its sentinel
    while True:
        for ready in connection.wait([requests, *running]):
            if ready is not requests:
                job, reply = running.pop(ready)
                job.join()
                os.write(reply, b"%d" % job.exitcode)
                os.close(reply)
                continue
            message, descriptors, _, _ = socket.recv_fds(requests, _LONGEST_REQUEST, 3)
            if not message:  # the signal that follows must not cut the clean-up short
                signal.signal(signal.SIGTERM, signal.SIG_IGN)
                return
            reply, *outputs = descriptors
            replies = [reply, *(other for _, other in running.values())]
            arguments = _Request(*json.loads(message)), outputs, replies, handlers
            job = get_context("fork").Process(target=_be_job, args=arguments)
            job.start()
            os.write(reply, _STARTED)
            running[job.sentinel] = job, reply
            for output in outputs:
                os.close(output)


def _import_what_jobs_need() -> None:
    gc.disable()  # imports leave no garbage
    from otusep._drawing.fonts import usual_letters
    from otusep._questions import QUESTIONS
    from otusep._report.page import compile_templates
    from otusep._workflow import steps

    for name in (
        "snakemake.iocontainers",
        *(f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf", "svg")),
        "otusep._kernel.screen",
        "skbio.stats.composition",
        *(module.name for module in pkgutil.iter_modules(steps.__path__, f"{steps.__name__}.")),
        *(f"otusep._questions.{q}.{part}" for q in QUESTIONS for part in ("answer", "figures")),
    ):
        import_module(name)
    compile_templates()
    usual_letters()  # its file is removed when the server ends; a forked job would leave it behind
    gc.freeze()
    gc.enable()


def _be_job(
    request: _Request, outputs: list[int], replies: list[int], handlers: dict[Any, Any]
) -> None:
    """Become, in the forked process, what Snakemake would have started."""
    for number, handler in handlers.items():
        signal.signal(number, handler)
    for reply in replies:  # Snakemake reads each until all its copies are closed
        os.close(reply)
    for standard, output in enumerate(outputs, start=1):
        os.dup2(output, standard)
    os.chdir(request.folder)
    os.environ["TMPDIR"] = tempfile.tempdir = request.temporary_folder
    runpy.run_path(request.script, run_name="__main__")
