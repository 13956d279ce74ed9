import hashlib
import logging
from dataclasses import replace

import numpy as np

from otusep._base.storage import read_json, read_record, write_record
from otusep._read.study import Study
from otusep._workflow.steps.inputs import read as read_step
from read.reading import (
    COUNTS,
    LINEAGES,
    by_otu,
    described,
    read,
    save,
    with_column,
)


def test_the_step_records_and_logs_what_it_found(tmp_path, caplog):
    table = save(tmp_path / "table.tsv", by_otu())
    with caplog.at_level(logging.INFO, "otusep"):
        read_step(
            paths={
                "abundance": [table],
                "metadata": [save(tmp_path / "ids.txt", "Sample ID\nS-1\nS-3\n")],
            },
            joining=None,
            variables=[],
            options={"label": None, "exclude_features": None},
            matched=tmp_path / "study.npz",
            detected=tmp_path / "input.json",
        )
    found = read_json(tmp_path / "input.json")
    assert (found["n_samples"], found["n_features"], found["total"]) == (5, 4, COUNTS.sum())
    assert (found["samples_in"], found["sample_column"]) == ("columns", "Sample ID")
    digest = hashlib.sha256(table.read_bytes()).hexdigest()
    assert found["files"]["abundance"] == {"path": str(table), "sha256": digest}
    assert "left out 3 samples" in found["warnings"][0]
    assert found["warnings"][0] in caplog.text
    assert 'samples_in: "columns"' in caplog.text
    assert read_record(tmp_path / "study.npz", Study).samples == ["S-1", "S-3"]


def test_a_stored_study_comes_back_unchanged_and_small(tmp_path):
    table = with_column(by_otu(), "taxonomy", LINEAGES)
    table += [[f"o{j}", *[j % 3] * 5, ""] for j in range(500)] + [["ACGT" * 5000, *[1] * 5, ""]]
    study = read(tmp_path, table, with_column(described(), "x", ["", *"abab"])[:-1])
    write_record(tmp_path / "study.npz", study)
    loaded = read_record(tmp_path / "study.npz", Study)
    np.testing.assert_array_equal(loaded.values.toarray(), study.values.toarray())
    assert replace(loaded, values=None) == replace(study, values=None)
    assert loaded.dropped[0].reason == "not in the metadata"
    assert (tmp_path / "study.npz").stat().st_size < 100_000
