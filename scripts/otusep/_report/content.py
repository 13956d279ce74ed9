"""Read the results into what the templates show, cut to a size that a browser handles well."""

import base64
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from otusep._files import read_json, read_rows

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


def model_content(
    facts: Path,
    row: Path,
    ranking: Path,
    pairs: Path,
    coefficients: Path,
    sensitivity: Path,
    signature: Path,
    signature_coefficients: Path,
    signature_ratios: Path,
    figures: Path,
) -> Row:
    result, ranked = read_json(row), read_rows(ranking)
    selected = ranked[: result["summary"]["k"]]
    separable = {entry["otu"] for entry in selected}
    weights = _largest_first(read_rows(signature_coefficients))
    return result | {
        "name": result["summary"]["model"],
        "facts": read_json(facts),
        "selected": selected,
        "ranking": cut(ranked, RANKING_ROWS),
        "n_significant": sum(
            float(entry["p_adjusted"] or 1) <= round(1 - result["summary"]["confidence"], 12)
            for entry in ranked
        ),
        "pairs": _with_terms(read_rows(pairs), read_rows(coefficients)),
        "sensitivity": read_rows(sensitivity),
        "signature": read_json(signature),
        "weights": cut([entry | {"separable": entry["otu"] in separable} for entry in weights]),
        "n_shared": len(separable & {entry["otu"] for entry in weights}),
        "ratios": cut(_largest_first(read_rows(signature_ratios))),
        "pictures": pictures(figures),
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


def all_warnings(checked: Path, models: Sequence[Row]) -> list[str]:
    found = read_json(checked)["warnings"]
    for model in models:
        found += model["warnings"]
        found += [f"Model {model['name']}, signature: {w}" for w in model["signature"]["warnings"]]
    return list(dict.fromkeys(found))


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
