"""The command of every rule: step.py JOB LOG.

JOB is a JSON file with the step's name, settings and files. If it names a job server
(`otusep._workflow.job_server`), that runs the step, and this process only waits.
"""

# Importing pathlib would add a third to its time.
# ruff: noqa: PTH109, PTH123
import json
import os
import signal
import socket
import sys


def run_on_server(address: str, job_file: str, log: str) -> int | str:
    """Hand over the job with our output streams, and give its exit code."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    request = [job_file, log, os.getcwd(), os.environ.get("TMPDIR", "")]
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [json.dumps(request).encode()], [1, 2])
        reply = server.recv(1)
    killed = f"otusep error: the job of {log} was killed, perhaps for lack of memory."
    return reply[0] if reply else killed


def main(job_file: str, log: str) -> int | str:
    with open(job_file, "rb") as stream:
        job = json.load(stream)
    if job["server"]:
        try:
            return run_on_server(job["server"], job_file, log)
        except ConnectionError:  # the server has ended without starting the job
            pass
    sys.path.append(job["packages"])  # a conda environment has the libraries, but not otusep
    from otusep._workflow.steps.runner import run

    return run(job, log)


sys.exit(main(*sys.argv[1:]))
