import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from otusep._base.storage import read_record, read_rows, write_record
from otusep._model.design import Design
from otusep._model.model import Model
from otusep._prepare.prepared import Prepared
from otusep._settings.study import StudySettings
from otusep._workflow.steps.prepare import check, design, prepare


def test_from_a_stored_study_to_a_design(tmp_path, make_study, configure):
    values = np.random.default_rng(0).integers(1, 99, (24, 5)) * [1, 1, 1, 1, 0]
    samples = ["z", "=1+1", 'a "b"', "007", "é\tx", *(f"s{i}" for i in range(19))]
    features = ["z", "@x", "100%s", "b", "never"]
    columns = {"age": [None, *(40 + i * 7 % 23 for i in range(23))]}
    lineages = {"b": {"family": "F", "genus": "G"}}
    study = make_study(
        values, columns=columns, samples=samples, features=features, lineages=lineages
    )
    write_record(tmp_path / "study.npz", study)
    prepared, facts, remarks = (tmp_path / name for name in ("all.npz", "B.json", "remarks.json"))
    config = configure(models={"B": ["age"]})
    prepare(
        matched=tmp_path / "study.npz",
        settings=vars(StudySettings.of(config)),
        prepared=prepared,
        remarks=remarks,
        composition=tmp_path / "composition.tsv.gz",
        clr=tmp_path / "clr.tsv.gz",
        taxa=tmp_path / "taxa.tsv",
    )
    design(
        config=config,
        prepared=prepared,
        model="B",
        design=tmp_path / "design.npz",
        facts=facts,
        table=tmp_path / "design.tsv",
    )
    written = {"dropped": tmp_path / "dropped.tsv", "checked": tmp_path / "checked.json"}
    check(remarks=remarks, facts=[facts], aligned=[], config=config, **written)

    shares = values[:, :4] / values.sum(axis=1, keepdims=True)
    logs = np.log(shares) - np.log(shares).mean(axis=1, keepdims=True)
    for name, expected in (("composition", shares), ("clr", logs)):
        rows = read_rows(tmp_path / f"{name}.tsv.gz")
        assert list(rows[0]) == ["sample", *features[:4]]
        assert [row.pop("sample") for row in rows] == samples
        assert_allclose([list(map(float, row.values())) for row in rows], expected, rtol=1e-11)
    assert read_rows(tmp_path / "taxa.tsv")[3] == {"otu": "b", "taxon": "G", "lineage": "F;G"}

    stored = read_record(tmp_path / "design.npz", Design)
    assert stored.samples.tolist() == sorted(samples[1:])
    assert stored.otus.tolist() == sorted(features[:4])
    assert_array_equal(
        stored.clr,
        np.delete(read_record(prepared, Prepared).clr, sorted(samples).index("z"), axis=0),
    )
    told = read_record(facts, Model)
    assert (told.n_samples, told.n_otus, told.n_subjects) == (23, 4, 23)
    assert (told.classes, told.terms) == ({"a": 11, "b": 12}, ["age"])
    assert [list(row.values()) for row in read_rows(tmp_path / "dropped.tsv")] == [
        ["otu", "never", "absent from the chosen samples", "", ""],
        ["sample", "z", "model B: no value for age", "", ""],
    ]
