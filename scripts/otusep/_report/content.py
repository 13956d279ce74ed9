"""Read the results into what the templates show, cut to a size that a browser handles well."""

import base64
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from otusep._files import read_json, read_record, read_rows
from otusep._prepare.design import Model
from otusep._results.summary import Conclusion

RANKING_ROWS = 500
OTHER_ROWS = 100
Row = dict[str, Any]


class Cut(NamedTuple):
    """The first rows of a table, and how many it has."""

    rows: Sequence[Any]
    total: int


class Picture(NamedTuple):
    uri: str
    width: int  # in pixels
    height: int


def cut(rows: Sequence[Any], most: int = OTHER_ROWS) -> Cut:
    return Cut(rows[:most], len(rows))


def pictures(folder: Path) -> dict[str, Picture]:
    """The folder's PNG files by name, ready to embed."""
    found = {}
    for path in folder.glob("*.png"):
        data = path.read_bytes()
        size = int.from_bytes(data[16:20]), int.from_bytes(data[20:24])  # from the PNG's header
        found[path.stem] = Picture(
            f"data:image/png;base64,{base64.b64encode(data).decode()}", *size
        )
    return found


def model_content(file: Mapping[str, Path]) -> Row:
    """From all of one model's files, by name."""
    result = read_record(file["conclusion.json"], Conclusion)
    tables = {path.stem: read_rows(path) for path in file.values() if path.suffix == ".tsv"}
    ranked, separable = tables["ranking"], set(result.selected)
    weights = _largest_first(tables["signature"])
    return vars(result) | {
        "name": result.summary.model,
        "facts": read_record(file["model.json"], Model),
        "selected": ranked[: result.summary.k],
        "ranking": cut(ranked, RANKING_ROWS),
        "n_significant": sum(
            float(entry["p_adjusted"] or 1) <= round(1 - result.summary.confidence, 12)
            for entry in ranked
        ),
        "pairs": _with_terms(tables["best_pairs"], tables["best_pair_coefficients"]),
        "sensitivity": tables["rho_sensitivity"],
        "signature": read_json(file["signature.json"]),
        "weights": cut([entry | {"separable": entry["otu"] in separable} for entry in weights]),
        "n_shared": len(separable & {entry["otu"] for entry in weights}),
        "ratios": cut(_largest_first(tables["signature_ratios"])),
        "pictures": pictures(file["figures"]),
    }


def _largest_first(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: -abs(float(row["coefficient"])))


def _with_terms(pairs: list[Row], coefficients: list[Row]) -> list[Row]:
    """Number the pairs, and give each its coefficients: by class, then by term."""
    terms: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in coefficients:
        terms[row["otu_1"], row["otu_2"]].append(row)
    return [
        pair | {"place": place, "terms": terms[pair["otu_1"], pair["otu_2"]]}
        for place, pair in enumerate(pairs, 1)
    ]


def dropped_content(path: Path) -> Row:
    rows = sorted(read_rows(path), key=lambda row: row["kind"] != "sample")
    reasons = Counter((row["kind"], row["reason"]) for row in rows)
    return {"reasons": cut(reasons.most_common(), 20), "entries": cut(rows)}


def flattened(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, as its dotted key and a text."""
    for key, value in nested.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            yield f"{prefix}{key}", str(value).lower()
        elif isinstance(value, list):
            yield f"{prefix}{key}", f"[{', '.join(map(str, value))}]"
        elif value is not None:
            yield f"{prefix}{key}", str(value)
