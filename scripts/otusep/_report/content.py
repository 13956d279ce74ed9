"""Read the results into what the templates show, cut to a size that a browser handles well."""

import base64
import io
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from otusep._base.notice import Notice
from otusep._base.storage import read_json, read_rows
from otusep._questions.differ.answer import Differences
from otusep._questions.differ.pooling import Pooled
from otusep._questions.differ.verdict import surest_first
from otusep._questions.separate.race import is_raced
from otusep._report.stored import read_conclusions

LONG_ROWS = 500  # of the tables with a row for each OTU
OTHER_ROWS = 100
COLOURS = 48
_THREADS = 4  # the report is the last job, so other cores are free
_TABLES = (
    *("ranking", "best_pairs", "best_pair_coefficients", "rho_sensitivity", "signature"),
    *("signature_ratios", "predictor", "predictor_scores", "transfer"),
)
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
    """The folder's PNG files by name, ready to embed. Few colours take a sixth of the bytes."""
    paths = list(folder.glob("*.png"))
    with ThreadPoolExecutor(_THREADS) as pool:
        return dict(zip((path.stem for path in paths), pool.map(_packed, paths), strict=True))


def _packed(path: Path) -> Picture:
    with Image.open(path) as image:
        packed, size = io.BytesIO(), image.size
        few = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    few.save(packed, "webp", lossless=True, method=3, quality=50)
    return Picture(f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}", *size)


def model_content(file: Mapping[str, Path], replicates: str) -> Row:
    """From all of one model's files, by name, and the config's `screen.replicates`."""
    (result,) = read_conclusions(file.values())
    counts = result.answers["separate"].detail.replicates
    tables = {name: read_rows(file[f"{name}.tsv"]) for name in _TABLES}
    differences, separable = result.answers["differ"].detail, set(result.selected)
    ranked, coefficients = tables["ranking"], _largest_first(tables["signature"], "coefficient")
    effect_of = dict(zip(differences.otus.tolist(), differences.test.effect[0], strict=True))
    return {
        "summary": result.summary,
        "verdict": result.verdict,
        "selected": result.selected,
        "prediction": result.answers["predict"].statement,
        "replicates": counts,
        "answers": result.answers,
        "name": result.summary.model,
        "facts": result.facts,
        "raced": is_raced(replicates, result.summary.n_otus) and any(counts.values()),
        "contrasts": differences.test.contrasts[:-1] or differences.test.contrasts,
        "associations": _associations(differences, separable, file["associations.tsv"]),
        "n_both": len(separable.intersection(result.verdict.found)),
        "ranking": cut([row | {"effect": effect_of[row["otu"]]} for row in ranked], LONG_ROWS),
        "pairs": _with_terms(tables["best_pairs"], tables["best_pair_coefficients"]),
        "sensitivity": tables["rho_sensitivity"],
        "signature": read_json(file["signature.json"]),
        "coefficients": cut([row | {"separable": row["otu"] in separable} for row in coefficients]),
        "n_shared": len(separable & {row["otu"] for row in coefficients}),
        "ratios": cut(_largest_first(tables["signature_ratios"], "coefficient")),
        "weights": cut(_largest_first(tables["predictor"], "weight")),
        "predictor_folds": len({row["fold"] for row in tables["predictor_scores"]}),
        "transfers": [float(row["auc"]) for row in tables["transfer"] if row["auc"]],
        "pictures": pictures(file["figures"]),
    }


def _associations(differences: Differences, separable: set[str], table: Path) -> Cut:
    """A row for each OTU, the found ones first. Its `surest` is a place in `effects`."""
    test, rows = differences.test, []
    shrunk = {(r["contrast"], r["otu"]): r["posterior_effect"] for r in read_rows(table)}
    found, order = test.found.sum(axis=0) > 0, surest_first(test)
    contrasts = slice(max(1, len(test.contrasts) - 1))
    for j in order[np.argsort(~found[order], kind="stable")][:LONG_ROWS]:
        surest = np.lexsort((-np.abs(test.effect[contrasts, j]), test.p[contrasts, j]))[0]
        effects = (
            values[contrasts, j] for values in (test.effect, test.ci_low, test.ci_high, test.found)
        )
        row = {
            "otu": str(differences.otus[j]),
            "found": found[j],
            "selected": differences.otus[j] in separable,
            "effects": list(zip(*effects, strict=True)),
            "surest": int(surest),
            "q": np.fmin.reduce(test.q[:, j]),
            "p_adjusted": test.otu_p_adjusted[j],
            "posterior": float(shrunk[test.contrasts[surest], differences.otus[j]] or "nan"),
        }
        if isinstance(test, Pooled):
            row |= {"n_studies": test.n_studies[surest, j], "i2": test.i2[surest, j]}
        rows.append(row)
    return Cut(rows, len(order))


def _largest_first(rows: list[Row], column: str) -> list[Row]:
    return sorted(rows, key=lambda row: -abs(float(row[column])))


def _with_terms(pairs: list[Row], coefficients: list[Row]) -> list[Row]:
    """Number the pairs, and give each its coefficients: by class, then by term."""
    terms: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in coefficients:
        terms[row["otu_1"], row["otu_2"]].append(row)
    return [
        pair | {"place": place, "terms": terms[pair["otu_1"], pair["otu_2"]]}
        for place, pair in enumerate(pairs, 1)
    ]


def by_gravity(warnings: Sequence[Notice]) -> dict[str, list[str]]:
    return {
        "grave": [str(each) for each in warnings if each.serious],
        "other": [str(each) for each in warnings if not each.serious],
    }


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
