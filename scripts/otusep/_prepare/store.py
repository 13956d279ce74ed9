"""Keep a prepared study in one .npz without pickles."""

import json
from pathlib import Path

import numpy as np

from otusep._files import read_arrays, write_arrays
from otusep._prepare.prepared import Prepared
from otusep._records import Dropped


def save_prepared(path: Path, prepared: Prepared) -> None:
    arrays = {name: v for name, v in vars(prepared).items() if isinstance(v, np.ndarray)}
    rest = {name: v for name, v in vars(prepared).items() if name not in arrays}
    write_arrays(path, {**arrays, "json": np.frombuffer(json.dumps(rest).encode(), np.uint8)})


def load_prepared(path: Path) -> Prepared:
    arrays = read_arrays(path)
    rest = json.loads(arrays.pop("json").tobytes())
    rest["dropped"] = [Dropped(*entry) for entry in rest["dropped"]]
    return Prepared(**arrays, **rest)


def load_dropped(path: Path) -> list[Dropped]:
    """The samples and OTUs left out, without loading the matrices."""
    rest = json.loads(read_arrays(path, "json")["json"].tobytes())
    return [Dropped(*entry) for entry in rest["dropped"]]
