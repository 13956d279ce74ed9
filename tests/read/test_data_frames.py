"""Data frames get the checks that files get."""

import pandas as pd
import pytest

from otusep._base.errors import InputError
from otusep._read.match import read_samples, read_study
from read.reading import BMI, COUNTS, GROUPS, LINEAGES, OTUS, SAMPLES, assert_is_the_study

TABLE = pd.DataFrame(COUNTS, SAMPLES, OTUS)
SHEET = pd.DataFrame({"group": pd.Categorical(GROUPS), "BMI": BMI}, SAMPLES)


@pytest.mark.parametrize("table", [TABLE, TABLE.T, TABLE.astype(pd.SparseDtype(float, 0))])
def test_either_orientation_dense_or_sparse(table):
    study = read_study(table, SHEET, pd.DataFrame({"Taxon": LINEAGES}, OTUS), {})
    assert_is_the_study(study)
    assert study.categorical == ["group"]
    assert study.lineages["OtuB"]["class"] == "C1"
    assert (study.abundance_name, study.metadata_name) == ("abundance", "metadata")


def test_row_numbers_are_no_ids():
    with pytest.raises(InputError, match=r"^metadata: its index holds row numbers"):
        read_study(TABLE, SHEET.reset_index(), None, {})


def test_a_bad_value_is_named():
    with pytest.raises(InputError, match=r"^abundance.*'S-1'.*negative"):
        read_study(TABLE - 1, SHEET, None, {})


def test_one_frame_as_table_and_metadata():
    frame = SHEET.join(TABLE)
    study = read_study(frame, frame, None, {})
    assert_is_the_study(study)
    assert study.categorical == ["group"]


def test_new_samples_are_the_rows_unless_known_features_are():
    assert read_samples(TABLE[:1], None, None, {}).samples == SAMPLES[:1]
    assert read_samples(TABLE.T, None, None, {}, known_features=OTUS).samples == SAMPLES
