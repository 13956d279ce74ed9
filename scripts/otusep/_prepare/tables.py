"""Write a sample-by-OTU matrix as a gzipped TSV, a row rather than a cell at a time."""

import csv
import gzip
import io
from collections.abc import Iterable
from pathlib import Path

from otusep._files import _cell, replacing
from otusep._prepare.prepared import Prepared
from otusep._records import Floats


def write_matrix(path: Path, prepared: Prepared, matrix: Floats) -> None:
    """Rows and columns take the order of the user's table."""
    columns = prepared.otu_order
    numbers = "\t%.12g" * len(columns) + "\n"
    with replacing(path) as stream, gzip.GzipFile("", "wb", 1, stream, mtime=0) as packed:
        packed.write(f"{_joined(['sample', *prepared.otus[columns]])}\n".encode())
        for row in prepared.sample_order:
            values = numbers % tuple(matrix[row, columns].tolist())
            packed.write((_joined([prepared.samples[row]]) + values).encode())


def _joined(texts: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t").writerow(map(_cell, texts))
    return line.getvalue().removesuffix("\r\n")
