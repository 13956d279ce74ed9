"""Which taxa differ, from the user's side: the table, the verdict, the warnings and the prior."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from otusep import InputError, associate, separate
from project import OFF, ROOT, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
ADDED = (
    "term at prevalence_a prevalence_b share_a share_b scale against_shares kept_a kept_b by "
    "n_agree n_opinions"
)
COLUMNS = (
    "otu taxon contrast effect ci_low ci_high p q p_adjusted found posterior_effect posterior_rank"
)


def two_classes(seed=0, **population):
    return frames(seed, **{"n": 80, "otus": 30, "classes": 2, "confounding": 0} | population)


def warnings_of(counts, metadata, call=associate, **settings):
    with pytest.warns(UserWarning) as caught:
        call(counts, metadata, "group", **settings)

        warnings.warn("done", stacklevel=1)
    return " ".join(str(warning.message) for warning in caught)


def test_the_table_has_each_contrast_and_the_planted_directions():
    table = associate(*frames(n=150, otus=30), "group", covariates=["age"], classes=[*"bac"])
    assert " ".join(table.columns) == f"{COLUMNS} {ADDED}"
    assert table.contrast.unique().tolist() == ["a vs b", "c vs b", "c vs a", "any"]
    widest = table.query("contrast == 'c vs a'").set_index("otu")
    assert np.sign(widest.effect[["otu00", "otu01"]]).tolist() == [1, -1]
    assert widest.found[["otu00", "otu01"]].all() and widest.p.is_monotonic_increasing
    assert table.query("contrast == 'any'").effect.isna().all()
    assert (table.found == (table.q <= 0.05)).all()


def test_the_verdict_and_the_ranking_come_from_the_same_test():
    counts, metadata = two_classes()
    settings = {"associations": {"fdr": 0.2}, "seed": 4}
    table = associate(counts, metadata, "group", **settings)
    result = separate(counts, metadata, "group", **OFF, **settings)
    pd.testing.assert_frame_equal(result.associations, table)
    assert result.summary.p_value == table.p_adjusted.min() == table.attrs["p_value"]
    assert (result.summary.verdict, result.summary.n_found) == ("evidence", (table.q <= 0.2).sum())
    by_otu = table.set_index("otu").p_adjusted
    assert result.ranking.p_adjusted.tolist() == by_otu[result.ranking.otu].tolist()


def test_the_users_word_stands_for_otu():
    settings = OFF | {"feature_name": "species", "signature": {"folds": 3}}
    result = separate(*two_classes(planted=20, effect=2), "group", **settings)
    said = " ".join([result.verdict, *result.warnings, result.signature_summary.statement])
    assert "so many species change" in said and "log-ratios of" in said and "OTU" not in said


def test_no_bit_depends_on_the_order_of_rows_or_columns():
    counts, metadata = frames(visits=2)
    shuffled = counts.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    tables = (
        associate(table, samples, "group", subject="person", covariates=["age"])
        for table, samples in ((counts, metadata), (shuffled, metadata[::-1]))
    )
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_associate_compiles_nothing():
    program = (
        "import sys, otusep, project; otusep.associate(*project.frames(), 'group');"
        "sys.exit('otusep._kernel.jit' in sys.modules)"
    )
    path = f"{ROOT / 'scripts'}:{ROOT / 'tests'}"
    subprocess.run([sys.executable, "-c", program], env={"PYTHONPATH": path}, check=True)


@pytest.mark.parametrize("visits", [2, 8])
def test_two_subjects_against_two_are_not_tested_however_many_samples(visits):
    counts, metadata = two_classes(n=4, visits=visits, effect=5)
    metadata["group"] = np.repeat([*"aabb"], visits)
    result = separate(counts, metadata, "group", subject="person", **OFF)
    assert result.summary.verdict == "not tested" and result.verdict.startswith("Not tested: ")
    assert np.isnan(result.summary.p_value) and not result.associations.found.any()


def test_depth_is_warned_of_and_matching_it_leaves_nothing_to_select():
    counts, metadata = two_classes(n=160, otus=80, planted=0)
    share = np.where(metadata.group == "a", 0.1, 1)[:, None]
    counts[:] = np.random.default_rng(0).binomial(counts, share)
    held_out = OFF | {"cross_validation": {}, "predictor": {}}
    kept, matched = (
        separate(counts, metadata, "group", depth=depth, **held_out) for depth in ("keep", "match")
    )
    (warning,) = kept.warnings
    assert "times as high in 'b' as in 'a'" in warning and "`depth: match`" in warning
    assert not matched.warnings
    assert kept.summary.cv_separability > 0.65 > matched.summary.cv_separability
    assert kept.summary.predictor_ci_low > 0.5 > matched.summary.predictor_ci_low
    assert kept.summary.verdict == "no evidence"
    pd.testing.assert_frame_equal(kept.associations, matched.associations)
    # Taxa that the thinning takes from the screen are still tested, and so are not dropped.
    assert len(matched.ranking) < len(matched.associations) == 80 - len(matched.dropped)


@pytest.mark.parametrize("name", ["person", "code"])
def test_repeats_without_subject_are_warned_of_by_name_or_by_likeness(name):
    counts, metadata = two_classes(n=20, visits=3)
    metadata = metadata.rename(columns={"person": name}).drop(columns="age")
    assert f"`subject: {name}`" in warnings_of(counts, metadata)
    assert "subject" not in warnings_of(counts, metadata, subject=name)


def test_a_column_that_merely_repeats_is_not_taken_for_a_subject():
    counts, metadata = two_classes()
    assert warnings_of(counts, metadata.assign(plate_id=np.arange(80) % 20)) == "done"


def test_a_prior_moves_the_posterior_alone_and_may_be_reversed_or_a_file(tmp_path):
    many = {"planted": 15, "effect": 0.7, "otus": 60}
    earlier = associate(*two_classes(1, n=400, **many), "group")
    study = two_classes(2, n=30, **many)
    plain, informed = (associate(*study, "group", prior=prior) for prior in (None, earlier))
    pd.testing.assert_frame_equal(plain.loc[:, :"found"], informed.loc[:, :"found"])
    truth = earlier.set_index("otu").effect[plain.otu].to_numpy()
    errors = [np.nanmean((table.posterior_effect - truth) ** 2) for table in (plain, informed)]
    assert errors[1] < errors[0] / 2
    assert "matched" in informed.attrs["prior"] and not plain.attrs["prior"]

    turned = {"effect": -earlier.effect, "ci_low": -earlier.ci_high, "ci_high": -earlier.ci_low}
    earlier.assign(contrast="a vs b", **turned).to_csv(tmp_path / "e.csv")
    for prior in (tmp_path / "e.csv", earlier.set_index("otu")[[*turned]]):
        found = associate(*study, "group", prior=prior).posterior_effect
        np.testing.assert_allclose(found, informed.posterior_effect)
    unrelated = earlier.assign(otu="x" + earlier.otu)
    assert "too few ids match" in warnings_of(*study, prior=unrelated)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("otu\tlfc\notu00\t1\n", "needs the columns `otu` and `effect`"),
        ("otu\teffect\notu00\t1\notu01\tup\n", "line 3: the effect 'up'"),
        ("otu\teffect\notu00\t1\notu00\t2\n", "line 3: 'otu00' has a second effect"),
    ],
)
def test_a_bad_prior_is_named(text, message, tmp_path):
    (path := tmp_path / "earlier.tsv").write_text(text)
    with pytest.raises(InputError, match=rf"earlier\.tsv.*{message}"):
        associate(*frames(), "group", prior=path)


def test_the_higher_ranks_are_tested_only_when_asked_for():
    counts, metadata = two_classes()
    lineages = [f"f__F{j // 3};g__G{j}" for j in range(counts.shape[1])]
    given = {"taxonomy": pd.Series(lineages, counts.columns, name="taxonomy")}
    assert "ranks" not in associate(counts, metadata, "group", **given).attrs
    given["associations"] = {"ranks": ["family"]}
    ranks = pd.DataFrame(associate(counts, metadata, "group", **given).attrs["ranks"])
    assert len(ranks) == 10
    pd.testing.assert_frame_equal(ranks, separate(counts, metadata, "group", **OFF, **given).ranks)
