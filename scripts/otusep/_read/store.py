"""Keep a study in one .npz file, without pickles."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
from scipy import sparse

from otusep._files import read_arrays, write_arrays
from otusep._read.study import Study
from otusep._records import Dropped


def write_study(path: Path, study: Study) -> None:
    # Text goes in as JSON bytes: an array of strings would pad every id to the longest.
    text = {f.name: getattr(study, f.name) for f in fields(study) if f.name != "values"}
    write_arrays(
        path,
        {
            "text": np.frombuffer(json.dumps(text).encode(), dtype=np.uint8),
            "data": study.values.data,
            "indices": study.values.indices,
            "indptr": study.values.indptr,
        },
    )


def load_study(path: Path) -> Study:
    stored = read_arrays(path, "text", "data", "indices", "indptr")
    text = json.loads(stored["text"].tobytes())
    text["dropped"] = [Dropped(*row) for row in text["dropped"]]
    values = sparse.csr_array(
        (stored["data"], stored["indices"], stored["indptr"]),
        shape=(len(text["samples"]), len(text["features"])),
    )
    return Study(values=values, **text)
