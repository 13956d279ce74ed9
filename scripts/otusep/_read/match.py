"""Read a table, its metadata and its taxonomy, and match them by id."""

import csv
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from otusep._read.study import RANKS, Study
from otusep._records import Dropped


def _rows(path: Path) -> list[list[str]]:
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    return list(csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ","))


def read_study(
    abundance: Path, metadata: Path, taxonomy: Path | None, options: Mapping[str, Any]
) -> Study:
    header, *rows = _rows(abundance)
    if header[:3] == ["label", "Group", "numOtus"]:
        header, *rows = ([r[1], *filter(None, r[3:])] for r in [header, *rows])
    samples, features = [r[0] for r in rows], header[1:]
    values = np.array([r[1:] for r in rows], dtype=float)
    names, *records = _rows(metadata)
    by_id = {r[0]: r for r in records}
    if len(by_id.keys() & features) > len(by_id.keys() & samples):
        samples, features, values = features, samples, values.T
    kept = [i for i, s in enumerate(samples) if s in by_id]
    lineages = {}
    for row in _rows(taxonomy)[1:] if taxonomy else []:
        taxa = re.sub(r"\(\d+\)|\w__", "", next((c for c in row if ";" in c), "")).split(";")
        lineages[row[0]] = {r: t.strip() for r, t in zip(RANKS, taxa, strict=False) if t.strip()}
    files = {"abundance": abundance, "metadata": metadata, "taxonomy": taxonomy}
    return Study(
        samples=[samples[i] for i in kept],
        features=features,
        values=sparse.csr_array(values[kept]),
        is_counts=bool((values == values.round()).all()),
        metadata={
            name: [
                None if (cell := by_id[samples[i]][j].strip()) in ("", "NA") else cell for i in kept
            ]
            for j, name in enumerate(names)
        },
        abundance_name=str(abundance),
        metadata_name=str(metadata),
        lineages={f: lineages[f] for f in features if f in lineages},
        dropped=[Dropped("sample", s, "not in the metadata") for s in samples if s not in by_id],
        detected={
            "n_samples": len(samples),
            "n_features": len(features),
            "total": float(values.sum()),
            "warnings": [],
            "files": {
                role: {"path": str(path), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
                for role, path in files.items()
                if path
            },
        },
    )
