"""Time and memory of reading a table, and of reading one ten times its size.

    python benchmarks/reading.py

Each table is read in a fresh process. Times are CPU seconds. Both figures leave out the imports.
It needs Linux, for the peak memory.
"""

import argparse
import gzip
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import biom
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from otusep._read.match import read_study

Writer = Callable[[Path, sparse.csr_array, list[str], list[str]], None]


def samples_in_rows(
    path: Path, counts: sparse.csr_array, rows: list[str], columns: list[str]
) -> None:
    with path.open("w") as stream:
        print("id", *columns, sep="\t", file=stream)
        for i, name in enumerate(rows):
            print(
                name, "\t".join(map(str, counts[[i]].toarray()[0].tolist())), sep="\t", file=stream
            )


def otus_in_rows(path: Path, counts: sparse.csr_array, samples: list[str], otus: list[str]) -> None:
    samples_in_rows(path, counts.T.tocsr().astype(float), otus, samples)
    path.write_bytes(gzip.compress(path.read_bytes(), 1))


def biom_2(path: Path, counts: sparse.csr_array, samples: list[str], otus: list[str]) -> None:
    with h5py.File(path, "w") as file:
        biom.Table(sparse.csr_matrix(counts.T), otus, samples).to_hdf5(file, "otusep")


def data_frame(path: Path, counts: sparse.csr_array, samples: list[str], otus: list[str]) -> None:
    pd.DataFrame(counts.toarray(), samples, otus).to_pickle(path)


WRITERS: dict[str, Writer] = {
    "TSV, samples in rows": samples_in_rows,
    "gzipped TSV, OTUs in rows": otus_in_rows,
    "BIOM 2": biom_2,
    "a data frame, in memory": data_frame,
}


def resident_megabytes(field: str) -> float:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) / 1000


def measure(path: Path, metadata: Path, is_frame: bool) -> tuple[float, float, float]:
    """Seconds, the rise in peak memory, and the table's total."""
    import_module("otusep._read.files.biom_file")
    table = pd.read_pickle(path) if is_frame else path
    start, before = time.process_time(), resident_megabytes("VmRSS")
    total = read_study(table, metadata, None, {}).detected["total"]
    return time.process_time() - start, resident_megabytes("VmHWM") - before, total


def run(write: Writer, n_samples: int, n_otus: int) -> tuple[float, float]:
    rng = np.random.default_rng(1)
    shares = sparse.random_array((n_samples, n_otus), density=0.1, random_state=rng).tocsr()
    counts = (shares * 500).ceil().astype(int)
    samples, otus = [f"S{i}" for i in range(n_samples)], [f"Otu{j}" for j in range(n_otus)]
    with tempfile.TemporaryDirectory() as folder:
        table, metadata = Path(folder, "table"), Path(folder, "metadata")
        write(table, counts, samples, otus)
        metadata.write_text("\n".join(["sample", *samples]))
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, megabytes, total = pool.apply(measure, (table, metadata, write is data_frame))
    if total != counts.sum():
        raise SystemExit(f"Read a total of {total}, but wrote {counts.sum()}.")
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--otus", type=int, default=5000)
    size = parser.parse_args()
    print(f"{size.samples} and {10 * size.samples} samples × {size.otus} OTUs, 90% zeros")
    for name, write in WRITERS.items():
        (t1, m1), (t10, m10) = (run(write, n * size.samples, size.otus) for n in (1, 10))
        print(
            f"{name:26} {t1:5.2f} s → {t10:5.2f} s ({t10 / t1:4.1f}×)"
            f"   {m1:4.0f} MB → {m10:4.0f} MB ({m10 / m1:4.1f}×)"
        )


if __name__ == "__main__":
    main()
