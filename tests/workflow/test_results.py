"""One run of the real Snakefile, with everything on: are its files what they should be?"""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import oracle
from otusep import separate
from otusep._prepare.imputation import clr, impute
from project import QUICK, SUMMARY, Project, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

ODD = {"otu00": "=SUM(A1)", "otu01": "007", "otu02": "$x_{1$ é"}
CLASSES = {"low": ["a", "b"], "mid": ["c"], "{high} $(x)": ["d"]}
SETTINGS = {"classes": CLASSES, "subject": "person", "seed": 5}


def study(seed):
    counts, metadata = frames(seed, n=70, classes=4, visits=2, otus=9)
    return counts.rename(columns=ODD), metadata


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    counts, metadata = study(0)
    metadata.loc["s003", "age"] = np.nan
    project = Project(
        tmp_path_factory.mktemp("a folder"),
        (counts.assign(rare=0), metadata.drop("s000")),
        models={"plain": [], "age + sex": ["age", "sex"]},
        screen={"pairs_per_shard": 20},
        signature={"folds": 3},
        validation={"other": {"abundance": "v_counts.tsv", "metadata": "v_samples.tsv"}},
        **SETTINGS,
    )
    theirs, their_metadata = study(1)
    project.save(theirs.iloc[:, ::-1], their_metadata, "v_")
    project.printed = project.run(SUMMARY)
    project.expected = separate(
        counts.drop("s000"),
        metadata.drop("s000"),
        "group",
        covariates=["age", "sex"],
        **{key: QUICK[key] for key in ("bootstrap", "permutation", "cross_validation")},
        signature={"folds": 3},
        validation={"other": {"abundance": theirs, "metadata": their_metadata}},
        **SETTINGS,
    )
    return project


def written(run, otus):
    """The design of the adjusted model, from the user's metadata and the clr that was written."""
    logs = run.table("prepared/clr.tsv.gz").set_index("sample")
    metadata = pd.read_csv(run.folder / "samples.tsv", sep="\t", index_col=0)
    return design_from(logs.rename(columns=lambda otu: otu.lstrip("'"))[otus], metadata)


def design_from(logs, metadata):
    merged = {label: c for c, labels in enumerate(CLASSES.values()) for label in labels}
    metadata = metadata.loc[logs.index].dropna()
    covariates = np.column_stack([metadata.age, metadata.sex == "m"])
    labels = metadata.group.map(merged).to_numpy()
    return oracle.design_of(logs.loc[metadata.index].to_numpy(), labels, covariates)


def test_the_summary_has_the_promised_columns_all_filled(run):
    summary = run.table("summary.tsv")
    promised = (
        "model covariates n_samples n_otus k separability se ci_low ci_high ci_method baseline_auc "
        "gain p_value p_separability cv_separability cv_baseline otus"
    )
    assert " ".join(summary.columns[:17]) == promised
    assert summary.iloc[1].notna().all()
    assert summary.model.tolist() == ["plain", "age + sex"]
    assert summary.n_samples.tolist() == [139, 138]
    assert (summary.ci_method == "joint").all()
    assert summary.baseline_auc[0] == summary.cv_baseline[0] == 0.5


def test_the_matrix_equals_the_oracle_on_the_written_clr(run):
    stored = np.load(run.results / "models/age + sex/auc.npz", allow_pickle=False)
    expected = oracle.pair_aucs(written(run, stored["otus"]))
    np.testing.assert_allclose(stored["auc"][np.triu_indices(9, 1)], expected)
    for matrix in (stored["auc"], stored["variance"]):
        np.testing.assert_array_equal(matrix, matrix.T)
        np.testing.assert_array_equal(np.isnan(matrix), np.eye(9))
    np.testing.assert_allclose(run.table("models/age + sex/auc.tsv").iloc[:, 1:], stored["auc"])


def test_the_jobs_give_what_the_api_gives_in_one_process(run):
    for name, expected in (("ranking", run.expected.ranking), ("separability", run.expected.curve)):
        numbers = expected.select_dtypes("number")
        found = run.table(f"models/age + sex/{name}.tsv")
        np.testing.assert_allclose(found[numbers.columns], numbers, rtol=1e-10)
    expected = run.expected.summary.drop(["otus", "ci_method", "verdict"]).astype(float)
    found = run.table("summary.tsv").iloc[1][expected.index].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    found = run.table("models/age + sex/signature.tsv").coefficient.tolist()
    assert found and found == pytest.approx(run.expected.signature.coefficient.tolist())
    expected = run.expected.validation.select_dtypes("number")
    np.testing.assert_allclose(run.table("validation/other.tsv")[1:][expected.columns], expected)


def test_validation_equals_the_oracle_with_frozen_coefficients(run):
    counts, metadata = study(1)
    selected = run.expected.selected
    theirs = pd.DataFrame(
        clr(impute(counts.to_numpy(float)).composition), counts.index, counts.columns
    )
    trained = written(run, selected)
    pairs = [(0, 0), *combinations(range(len(selected)), 2)]
    baseline, *aucs = oracle.pair_aucs(design_from(theirs[selected], metadata), pairs, trained)
    row = run.table("validation/other.tsv").iloc[1]
    assert (row.n_samples, row.n_otus_found) == (140, len(selected))
    assert (row.separability, row.baseline_auc) == pytest.approx((np.mean(aucs), baseline))
    assert row.ci_low < row.separability < row.ci_high


def test_what_was_left_out_is_listed_and_said(run):
    dropped = run.table("prepared/dropped.tsv")
    assert {*zip(dropped.kind, dropped.id, strict=True)} == {
        ("sample", "s000"),
        ("sample", "s003"),
        ("otu", "rare"),
    }
    read = json.loads((run.results / "prepared/input.json").read_text())
    assert (read["n_samples"], read["n_features"]) == (140, 10)
    assert "warning: warning" not in run.printed
    # The time that it names follows the machine's load, so it is not checked.
    assert re.search(r"1,944 fits .* on 2 cores", run.printed.partition("rule aggregate")[0])
    while_running = run.printed.rpartition("rule summary")[0]
    assert all(text in while_running for text in ("s000", "s003"))


def test_the_run_ends_with_a_row_for_each_model_and_the_folder(run):
    ending = run.printed.rpartition("steps (100%) done")[2]
    row = run.table("summary.tsv").iloc[1]
    figures = row[["cv_separability", "cv_ci_low", "cv_ci_high", "cv_baseline"]].tolist()
    figures += [run.table("validation/other.tsv").predictor_auc[1]]
    (line,) = re.findall(r"^age \+ sex +(.*?) +age, sex$", ending, re.MULTILINE)
    shown = [
        f"{row.n_found}",
        f"{row.predictor_auc:.3f}",
        f"{row.k}",
        *map("{:.3f}".format, figures),
    ]
    assert re.findall(r"[\d.]+", line) == shown
    assert (run.results / "summary.txt").read_text().count("There is evidence that OTUs") == 2
    assert f"Results are in {run.results}" in ending


def test_ids_stay_text_and_no_figure_is_drawn(run):
    lines = (run.results / "models/plain/ranking.tsv").read_text().splitlines()
    assert {"'=SUM(A1)", "007", "$x_{1$ é"} <= {line.split("\t")[1] for line in lines}
    assert not [*run.results.rglob("*.png"), *run.results.rglob("*.html")]


def test_the_sensitivity_table_holds_the_curves_own_se(run):
    table = run.table("models/plain/rho_sensitivity.tsv").query(
        "rho_scope == 'shared' and rho == 0.1"
    )
    k = run.table("summary.tsv").k[0]
    at_k = run.table("models/plain/separability.tsv").set_index("k").loc[k]
    assert table.se.tolist() == [at_k.se_hanley, at_k.se_delong]
