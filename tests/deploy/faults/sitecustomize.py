"""Faults at exact points of a run. Python loads this in every job when it is on PYTHONPATH."""

import os
import resource
import signal
import sys
from pathlib import Path

KILL_IN = os.environ.get("KILL_IN")  # a folder of shards or batches
NO_ROOM_FOR = os.environ.get("NO_ROOM_FOR")  # a file name


def _inject(event, arguments):
    if event == "os.rename":  # a job has written a file, and is about to give it its name
        folder = Path(os.fsdecode(arguments[1])).parent
        if folder.name == KILL_IN and any(folder.glob("[0-9]*.npz")):
            os.killpg(os.getsid(0), signal.SIGKILL)  # the tests start each run as a session
    elif event == "open" and NO_ROOM_FOR and str(arguments[0]).endswith(f"{NO_ROOM_FOR}.partial"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))


sys.addaudithook(_inject)
