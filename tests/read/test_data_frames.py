"""Data frames get the checks that files get."""

import doctest

import numpy as np
import pandas as pd
import pytest

from otusep._api import frames
from otusep._base.errors import InputError
from otusep._read.match import read_samples, read_study
from otusep._read.prior import read_prior
from read.reading import BMI, COUNTS, GROUPS, LINEAGES, OTUS, SAMPLES, assert_is_the_study, read

TABLE = pd.DataFrame(COUNTS, SAMPLES, OTUS)
SHEET = pd.DataFrame({"group": pd.Categorical(GROUPS), "BMI": BMI}, SAMPLES)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.T,
        TABLE.astype("Int64"),
        TABLE.astype(pd.SparseDtype(float, 0)),
        TABLE.where(TABLE > 0),  # as a pivot leaves it
        TABLE.set_index(SHEET["group"], append=True),
        TABLE.set_index(SHEET["group"], append=True).swaplevel(),
    ],
)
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


@pytest.mark.parametrize("turn", [lambda frame: frame, pd.DataFrame.transpose])
def test_numbers_are_not_parsed(monkeypatch, turn):
    monkeypatch.delattr("otusep._read.tables.wide_values.MatrixBuilder")
    values = np.random.default_rng(0).dirichlet(np.ones(40), 50)
    table = pd.DataFrame(values).rename(index="s{}".format, columns="otu{}".format)
    study = read_study(turn(table), pd.DataFrame({"group": "a"}, table.index[::-1]), None, {})
    assert (study.samples, study.features) == (list(table.index), list(table.columns))
    assert np.array_equal(study.values.toarray(), values)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(Total=TABLE.sum(axis=1), age=40),
        TABLE.assign(Total=TABLE.sum(axis=1), BMI=list(map(float, BMI))).T,
        TABLE.T.assign(tax_id=[561, 562, 563, 564], total=TABLE.sum()),
        TABLE.T.add_suffix(" Read Count").join(TABLE.T.add_suffix(" Covered Bases") + 1),
    ],
    ids=["a variable", "a row of the metadata", "taxids", "CoverM"],
)
def test_what_is_no_abundance_is_left_out_as_from_a_file(tmp_path, table):
    study = read_study(table, SHEET, None, {})
    assert_is_the_study(study)
    assert study.dropped == read(tmp_path, table.to_csv(index_label="id")).dropped


def test_the_frame_is_left_as_it_was():
    table = TABLE.astype(pd.SparseDtype(float, 0))
    read_study(table, SHEET, None, {}).values.data[:] = 0
    assert np.array_equal(table.to_numpy(), COUNTS)


def test_a_series_as_metadata_taxonomy_or_prior():
    study = read_study(TABLE, SHEET["group"][::-1], pd.Series(LINEAGES, OTUS), {})
    assert study.metadata["group"] == GROUPS
    assert study.lineages["OtuB"]["class"] == "C1"
    genera = pd.Series(["Dorea", "Rothia", "Dorea", "Vibrio"], OTUS, name="Genus")
    assert read_study(TABLE, SHEET, genera, {}).lineages["OtuB"] == {"genus": "Rothia"}
    prior = read_prior(pd.Series([0.5, -1.25], OTUS[:2]), {})[""]
    assert {otu: effect for otu, (effect, _) in prior.items()} == {"OtuA": 0.5, "OtuB": -1.25}


BOTH = SHEET.join(TABLE).loc["S-2"]


@pytest.mark.parametrize(
    "given", [(TABLE.loc["S-2"], SHEET), (TABLE.loc["S-2"], SHEET.loc["S-2"]), (BOTH, BOTH)]
)
def test_a_series_is_one_new_sample(given):
    study = read_samples(*given, None, {}, OTUS)
    assert (study.samples, study.features) == (["S-2"], OTUS)
    assert study.values.toarray().tolist() == [[0, 7, 2, 40]]
    assert study.metadata["BMI"] == ["31.25"]


def test_a_new_sample_needs_no_name():
    assert read_samples(pd.Series(COUNTS[0], OTUS), None, None, {}, OTUS).samples == ["sample"]


@pytest.mark.parametrize(
    ("table", "sheet", "message"),
    [
        (COUNTS, SHEET, "^abundance: an array has no ids"),
        (TABLE, np.array(GROUPS), "^metadata: an array has no ids"),
        (TABLE["OtuA"], SHEET, "^abundance: a series is one sample or one feature"),
        (TABLE, pd.Series(GROUPS, SAMPLES), "^metadata: the series has no name"),
        (TABLE, {"group": GROUPS}, "^metadata: give a pandas data frame.*not a dict"),
        (pd.concat({"count": TABLE}, axis=1), SHEET, "^abundance: its columns have 2 levels"),
        (TABLE.replace(7, np.nan), SHEET, r"'S-2'.*'OtuB': the cell is empty"),
    ],
)
def test_what_has_no_clear_meaning(table, sheet, message):
    with pytest.raises(InputError, match=message):
        read_study(table, sheet, None, {})


def test_the_example_of_read():
    outcome = doctest.testmod(frames)
    assert outcome.attempted and not outcome.failed
