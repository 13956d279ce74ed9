"""Several studies, in one table or in a list of them."""

import numpy as np
import pandas as pd
import pytest

from otusep import InputError, associate, separate
from project import OFF, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def study(number, prefix=None):
    """Each has its own bias on every OTU."""
    counts, metadata = frames(number, n=50, otus=20, classes=2, confounding=0)
    rng = np.random.default_rng(number)
    counts[:] = rng.binomial(counts, rng.uniform(0.1, 1, 20))
    rename = lambda name: f"{number if prefix is None else prefix}{name}"  # noqa: E731
    return counts.rename(rename), metadata.rename(rename).assign(site=f"site{number}")


def merged(parts):
    counts, metadata = map(pd.concat, zip(*parts, strict=True))
    return counts.fillna(0), metadata


def test_a_list_equals_one_table_and_each_study_has_its_own_effects():
    parts = [study(number) for number in range(3)]
    parts[2] = parts[2][0].drop(columns="otu01"), parts[2][1]
    settings = OFF | {"study": "site", "predictor": {}}
    result = separate(*map(list, zip(*parts, strict=True)), "group", **settings)
    pooled = result.associations.set_index("otu")
    pd.testing.assert_frame_equal(
        result.associations, associate(*merged(parts), "group", study="site")
    )
    assert pooled.n_studies[["otu00", "otu01"]].tolist() == [3, 2]
    assert pooled.found[["otu00", "otu01"]].all() and pooled.i2.dropna().between(0, 1).all()
    alone = associate(*parts[1], "group").set_index("otu").effect.dropna().sort_index()
    own = result.studies.query("study == 'site1'").set_index("otu").effect
    np.testing.assert_allclose(own[alone.index], alone)
    assert result.studies.query("otu == 'otu01'").study.tolist() == ["site0", "site1"]
    assert result.transfer.study.tolist() == ["site0", "site1", "site2"]
    assert (result.transfer.ci_low > 0.5).all() and (result.transfer.n_samples == 50).all()


def test_a_taxon_that_passes_the_filter_keeps_a_study_in_which_it_is_rare():
    counts, metadata = merged([study(number) for number in range(3)])
    counts.loc[metadata.index[metadata.site == "site2"][2:], "otu05"] = 0
    table = associate(counts, metadata, "group", study="site", filter={"min_prevalence": 0.25})
    assert table.set_index("otu").n_studies["otu05"] == 3


def test_the_screen_adjusts_for_study_as_for_a_covariate():
    counts, metadata = merged([study(0), study(1)])
    pooled = separate(counts, metadata, "group", study="site", covariates=["site"], **OFF)
    adjusted = separate(counts, metadata, "group", covariates=["site"], **OFF)
    pd.testing.assert_frame_equal(pooled.auc, adjusted.auc)


def test_a_study_of_one_class_is_left_out_and_a_confounded_outcome_refused():
    counts, metadata = merged([study(number) for number in range(3)])
    metadata.loc[metadata.site == "site2", "group"] = "a"
    with pytest.warns(UserWarning, match="site2 is left out of the pooling"):
        assert associate(counts, metadata, "group", study="site").n_studies.max() == 2
    metadata["group"] = np.where(metadata.site == "site1", "b", "a")
    with pytest.raises(InputError, match="cannot be told from the study"):
        associate(counts, metadata, "group", study="site")


def test_files_may_reuse_sample_ids_or_share_their_metadata():
    (one, first), (other, second) = study(0, ""), study(1, "")
    with pytest.warns(UserWarning, match="are in several studies"):
        reused = associate([one, other], [first, second], "group")
    (one, _), (other, _) = parts = study(0), study(1)
    result = separate([one, other], merged(parts)[1], "group", **OFF)
    np.testing.assert_allclose(reused.effect, result.associations.effect)
    assert "sample" not in set(result.dropped.kind)
    assert not [warning for warning in result.warnings if "left out" in warning]


def test_studies_without_common_ids_are_refused_but_join_at_a_rank():
    (one, first), (other, second) = study(0), study(1)
    other = other.add_prefix("asv_").iloc[:, ::-1]
    with pytest.raises(InputError, match=r"0 of its 20 features.*'otu00'.*'asv_otu19'.*`rank"):
        associate([one, other], [first, second], "group")
    taxa = [
        pd.DataFrame({"Genus": [f"G{otu[-2:]}" for otu in table]}, table.columns)
        for table in (one, other)
    ]
    table = associate([one, other], [first, second], "group", taxonomy=taxa, rank="genus")
    assert (table.otu[0], table.n_studies[0]) in {("G00", 2), ("G01", 2)}


def test_lists_of_unequal_length_are_refused():
    (one, first), (other, _) = study(0), study(1)
    with pytest.raises(InputError, match="`metadata` lists 3 files and `abundance` 2"):
        associate([one, other], [first] * 3, "group")
