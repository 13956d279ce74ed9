"""Take what a Python caller gives in place of a file: a pandas data frame or series."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from otusep._base.errors import InputError
from otusep._read.files.cells import Grid, Numbers, clean, wrap_numbers
from otusep._read.files.source import Source
from otusep._read.files.text import read_text_grid
from otusep._read.study import INDEX, Notes

_HEADINGS_OF_IDS = {"metadata": INDEX, "taxonomy": "Feature ID"}


def read_data_frame(given: object, role: str, notes: Notes, extra: str | None = None) -> Grid:
    """Turn a data frame into cells, with its index as the ids.

    A table of numbers alone keeps them as numbers. The further table `extra` may be joined by any
    column, so its index keeps its name, and is dropped if it counts rows or repeats a column.
    """
    name = f"extra.{extra}" if extra else role
    frame = _as_frame(given, role)
    if extra and not frame.empty and (_has_row_numbers(frame) or frame.index.name in frame):
        frame = frame.set_index(frame.columns[0])
    if frame.index.nlevels > 1:  # all but the first become columns
        frame = frame.reset_index(list(range(1, frame.index.nlevels)), allow_duplicates=True)
    _check_labels(frame, role)
    notes.detected[role] = {"format": "data frame", "packing": []}
    heading = _HEADINGS_OF_IDS.get(role, "id")
    if extra and frame.index.name is not None:
        heading = str(frame.index.name)
    if role == "abundance" and _is_numeric(frame):
        numbers = Numbers(_read_labels(frame.index), _read_values(frame))
        return wrap_numbers(role, [heading, *_read_labels(frame.columns)], numbers, missing="")
    text = frame.to_csv(sep="\t", index_label=heading).encode()
    grid = read_text_grid(
        Source(name, "text", (), len(text), lambda: io.BytesIO(text)), None, {}, notes
    )
    factors = [clean(str(name)) for name, dtype in frame.dtypes.items() if dtype.name == "category"]
    return replace(grid, usual_decimal=".", factors=factors, is_exact=True)


def as_one_sample(abundance: Any, metadata: Any) -> tuple[Any, Any]:
    """Turn a series of abundances into a table of one row.

    So too a series of metadata of the same name.
    """
    if not isinstance(abundance, pd.Series):
        return abundance, metadata
    index = pd.Index(["sample" if abundance.name is None else abundance.name], name="sample")

    def as_row(series: pd.Series) -> pd.DataFrame:
        return series.to_frame().T.set_axis(index).infer_objects()

    row = as_row(abundance)
    if metadata is abundance:
        return row, row
    is_row = isinstance(metadata, pd.Series) and metadata.name == abundance.name
    return row, as_row(metadata) if is_row else metadata


def _as_frame(given: object, role: str) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, pd.Series):
        return _convert_series(given, role)
    if isinstance(given, np.ndarray) or sparse.issparse(given):
        raise InputError(
            f"{role}: an array has no ids, and nothing is matched by position. Give "
            "pd.DataFrame(array, index=ids, columns=names)."
        )
    raise InputError(
        f"{role}: give a pandas data frame or the path of a file, not a {type(given).__name__}."
    )


def _convert_series(series: pd.Series, role: str) -> pd.DataFrame:
    if role == "prior":
        return pd.DataFrame({"otu": series.index, "effect": series.array})
    if role == "taxonomy":
        return series.to_frame("Taxon" if series.name is None else series.name)
    if role == "abundance":
        raise InputError(
            "abundance: a series is one sample or one feature, but a study needs a table. Give a "
            "data frame with a row for each sample."
        )
    if series.name is None:
        raise InputError(
            "metadata: the series has no name, so it is no variable that can be asked for. "
            "Name it, as with `.rename('group')`."
        )
    return series.to_frame()


def _check_labels(frame: pd.DataFrame, role: str) -> None:
    if frame.columns.nlevels > 1:
        raise InputError(
            f"{role}: its columns have {frame.columns.nlevels} levels of names. Keep one, with "
            "`droplevel(..., axis=1)`."
        )
    if _has_row_numbers(frame) and len(frame) and role in ("abundance", "metadata"):
        raise InputError(
            f"{role}: its index holds row numbers, but samples are matched by id. "
            "Use `set_index` with the id column, or name the index if these are the ids."
        )


def _has_row_numbers(frame: pd.DataFrame) -> bool:
    return frame.index.name is None and list(frame.index) == list(range(len(frame)))


def _is_numeric(frame: pd.DataFrame) -> bool:
    return not frame.empty and all(t.kind in "iuf" for t in set(frame.dtypes))


def _read_labels(index: pd.Index) -> list[str]:
    spelt = zip(index.astype(str), index.isna(), strict=True)
    return ["" if is_missing else clean(label) for label, is_missing in spelt]


def _read_values(frame: pd.DataFrame) -> sparse.csr_array:
    if all(isinstance(t, pd.SparseDtype) and t.fill_value == 0 for t in set(frame.dtypes)):
        return sparse.csr_array(frame.sparse.to_coo(), dtype=np.float64)
    return sparse.csr_array(frame.to_numpy(np.float64, na_value=np.nan))
