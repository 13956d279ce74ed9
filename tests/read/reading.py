"""A tiny study, and ways to write and read it."""

import csv
import io

import numpy as np

from otusep._read.match import read_study
from otusep._read.study import describe

SAMPLES = ["S-1", "S-2", "S-3", "S-4", "S-5"]
OTUS = ["OtuA", "OtuB", "OtuC", "OtuD"]
COUNTS = np.array(
    [[10, 0, 3, 1200], [0, 7, 2, 40], [5, 5, 0, 2310], [81, 1, 9, 0], [2, 0, 66, 13]], dtype=float
)
GROUPS = ["sain", "sévère", "sain", "sévère", "sain"]
BMI = ["20.5", "31.25", "18", "22.75", "27.5"]
LINEAGES = [f"k__Bacteria; p__P{i}; c__C{i}; o__; f__; g__; s__" for i in range(4)]


def by_sample(values=COUNTS, samples=SAMPLES, corner="sample"):
    rows = zip(samples, values, strict=True)
    return [[corner, *OTUS], *([name, *(f"{v:.12g}" for v in row)] for name, row in rows)]


def by_otu(values=COUNTS, samples=SAMPLES, corner="#OTU ID"):
    return [list(row) for row in zip(*by_sample(values, samples, corner), strict=True)]


def described(samples=SAMPLES):
    return [["sample", "group", "BMI"], *map(list, zip(samples, GROUPS, BMI, strict=True))]


def with_column(rows, name, cells):
    return [[*row, cell] for row, cell in zip(rows, [name, *cells], strict=True)]


def text(rows, separator="\t", **dialect):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return stream.getvalue()


def save(path, content):
    """Write rows, text or bytes. A path is passed through."""
    if isinstance(content, list):
        content = text(content)
    if isinstance(content, str):
        content = content.encode()
    if not isinstance(content, bytes):
        return content
    path.write_bytes(content)
    return path


def read(folder, table=None, metadata=None, taxonomy=None, **options):
    return read_study(
        save(folder / "table", by_sample() if table is None else table),
        save(folder / "metadata", described() if metadata is None else metadata),
        save(folder / "taxonomy", taxonomy),
        options,
    )


def size(study):
    return tuple(study.detected[name] for name in ("n_samples", "n_features", "total"))


def warned(study, *words):
    return any(all(word in str(warning) for word in words) for warning in study.warnings)


def noted(study, *words):
    """In the account of what was read and left out, and not among the warnings."""
    lines = describe(study)
    return any(all(word in line for word in words) for line in lines) and not warned(study, *words)


def assert_is_the_study(study, values=COUNTS, samples=SAMPLES, otus=OTUS):
    assert sorted(study.samples) == sorted(samples)
    assert sorted(study.features) == sorted(otus)
    rows = [study.samples.index(name) for name in samples]
    columns = [study.features.index(name) for name in otus]
    np.testing.assert_allclose(study.values.toarray()[np.ix_(rows, columns)], values, rtol=1e-11)
    assert [study.metadata["group"][i] for i in rows] == GROUPS
    assert [study.metadata["BMI"][i] for i in rows] == BMI
    np.testing.assert_allclose(size(study), (len(samples), len(otus), values.sum()))
