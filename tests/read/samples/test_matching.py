"""Samples are matched by id, and bad tables get a message."""

import numpy as np
import pytest

from otusep._base.errors import InputError
from otusep._base.records import Dropped
from read.reading import (
    BMI,
    COUNTS,
    GROUPS,
    OTUS,
    SAMPLES,
    assert_is_the_study,
    by_otu,
    by_sample,
    described,
    noted,
    read,
    size,
    text,
    warned,
    with_column,
)

NUMBERS = ["3", "1", "2", "5", "4"]


@pytest.mark.parametrize("layout", [by_sample, by_otu])
@pytest.mark.parametrize(
    "ids", [["007", "7", "1e5", "NA", "100000"], ["=1+1", "$x$", "#12", "a b", "../é"], NUMBERS]
)
def test_ids_stay_text(tmp_path, layout, ids):
    study = read(tmp_path, layout(samples=ids), described(ids))
    assert_is_the_study(study, samples=ids)
    assert study.metadata["sample"] == ids


@pytest.mark.parametrize("ids", [SAMPLES, NUMBERS])
def test_row_numbers_in_both_files_do_not_match_by_position(tmp_path, ids):
    header, *rows = described(ids)
    table, metadata = (
        [[i or "", *row] for i, row in enumerate(content)]
        for content in (by_sample(samples=ids), [header, *rows[::-1]])
    )
    assert_is_the_study(read(tmp_path, table, metadata), samples=ids)


def test_row_numbers_do_not_hide_a_mismatch(tmp_path):
    table, metadata = (
        [[i or "", *row] for i, row in enumerate(content)]
        for content in (by_sample(samples=[s.replace("-", ".") for s in SAMPLES]), described())
    )
    with pytest.raises(InputError, match="turned into"):
        read(tmp_path, table, metadata)


def test_matching_numbers_in_an_unlikely_column_is_reported(tmp_path):
    metadata = with_column(described(), "order", NUMBERS)
    study = read(tmp_path, by_sample(samples=NUMBERS), metadata)
    assert warned(study, "'order'", "by chance")


def test_two_id_columns_that_disagree(tmp_path):
    metadata = with_column(described(), "partner", SAMPLES[::-1])
    assert_is_the_study(read(tmp_path, metadata=metadata))
    metadata[0][0] = "tube"
    with pytest.raises(InputError, match=r"'tube' and 'partner'.*input\.sample_column"):
        read(tmp_path, metadata=metadata)
    assert read(tmp_path, metadata=metadata, sample_column="partner").metadata["BMI"] == BMI[::-1]
    with pytest.raises(InputError, match=r"no column 'tub'.*'tube'"):
        read(tmp_path, metadata=metadata, sample_column="tub")


def test_ids_that_match_both_ways(tmp_path):
    table = [["", "1", "2", "3"], ["1", 5, 6, 7], ["2", 8, 9, 10], ["3", 11, 12, 0]]
    metadata = described(NUMBERS)
    with pytest.raises(InputError, match=r"input\.samples_in"):
        read(tmp_path, table, metadata)
    study = read(tmp_path, table, metadata, samples_in="columns")
    assert study.values.toarray()[0].tolist() == [5, 8, 11]


@pytest.mark.parametrize("layout", [by_sample, by_otu])
@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        ("X{}a", "{}a", "prefix X"),
        ("S.{}", "S-{}", "turned into '.'"),
        ("X{}.a", "{}-a", "prefix X and turned"),
        ("S{}", "S00{}", "leading zeros"),
        ("left{}", "right{}", "same ids"),
    ],
)
def test_mismatch_shows_examples_and_cause(tmp_path, layout, ours, theirs, cause):
    table, metadata = ([form.format(i) for i in range(1, 6)] for form in (ours, theirs))
    with pytest.raises(InputError) as error:
        read(tmp_path, layout(samples=table), described(metadata))
    assert all(part in str(error.value) for part in (repr(table[0]), repr(metadata[0]), cause))


def test_unmatched_samples_are_counted_listed_and_explained(tmp_path):
    study = read(tmp_path, metadata=described([*SAMPLES[:4], "S.5"]))
    assert study.samples == SAMPLES[:4]
    assert size(study) == (5, 4, COUNTS.sum())
    assert study.dropped == [
        Dropped("sample", "S-5", "not in the metadata"),
        Dropped("sample", "S.5", "not in the abundance table"),
    ]
    assert warned(study, "'S-5'", "turned into")


def test_a_small_overlap_needs_the_column_named(tmp_path):
    metadata = described([*SAMPLES[:2], "x", "y", "z"])
    with pytest.raises(InputError, match=r"only 2 .*input\.sample_column"):
        read(tmp_path, metadata=metadata)
    assert read(tmp_path, metadata=metadata, sample_column="sample").samples == SAMPLES[:2]


@pytest.mark.parametrize("layout", [by_sample, by_otu])
def test_duplicate_ids(tmp_path, layout):
    twice = [*SAMPLES[:4], "S-1"]
    with pytest.raises(InputError, match="table: duplicate sample ids: 'S-1'"):
        read(tmp_path, layout(samples=twice))
    with pytest.raises(InputError, match="metadata: duplicate sample ids: 'S-1'"):
        read(tmp_path, layout(), described(twice))
    with pytest.raises(InputError, match="duplicate OTU ids: 'OtuA'"):
        read(tmp_path, text(layout()).replace("OtuC", "OtuA"))


@pytest.mark.parametrize("layout", [by_sample, by_otu])
@pytest.mark.parametrize("line", [2, 4])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-3", "is negative"),
        ("many", "not a number"),
        ("NA", "Write 0"),
        ("nan", "Write 0"),
        ("inf", "not a number"),
        ("1e999", "not a number"),
        ("1_0", "not a number"),
        ("5%", "% signs"),
        ("", "empty"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, layout, line, cell, cause):
    rows = layout()
    rows[line - 1][1] = cell
    where = rf"line {line} \('{rows[line - 1][0]}'\), column '{rows[0][1]}'"
    with pytest.raises(InputError, match=f"{where}.*{cause}"):
        read(tmp_path, rows)


def test_rows_of_the_wrong_length(tmp_path):
    for last in (["S-5", 1, 2], ["S-5", 1, 2, 3, 4, 5]):
        with pytest.raises(InputError, match=r"line 6.*cells where 5 are expected"):
            read(tmp_path, [*by_sample()[:-1], last])


def test_a_pivot_table_leaves_its_zeros_blank(tmp_path):
    study = read(tmp_path, [["" if c == "0" else c for c in row] for row in by_otu()])
    assert_is_the_study(study)
    assert warned(study, "5 empty cells count as 0")


@pytest.mark.parametrize("layout", [by_sample, by_otu])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("/data/run {0}/S{0}_R1.fastq.gz", "S{}"),
        ("C:\\reads\\S{}.fq", "S{}"),
        ("out/S{}/report.txt", "S{}"),
        ("S{0}_S1{0}_L001", "S{}"),
        ("{0}_S1{0}_L001", "{}"),
        ("lab.S{0}_ERR77{0}_db", "S{}"),
        ("Sample_{}", "{}"),
        ("s-{}", "S-{}"),
        ("S{}", "S{}_R1.fastq.gz"),
    ],
)
def test_a_shared_head_or_tail_comes_off(tmp_path, layout, ours, theirs):
    table, ids = ([form.format(i) for i in NUMBERS] for form in (ours, theirs))
    study = read(tmp_path, layout(samples=table), described(ids))
    assert_is_the_study(study, samples=ids)
    assert noted(study, "by a part", repr(table[0]), repr(ids[0]))


def test_ids_are_not_cut_unless_that_matches_one_to_one(tmp_path):
    files = ["a_R1.fq", "a_R2.fq", "b_R1.fq", "b_R2.fq", "c_R1.fq"]
    with pytest.raises(InputError, match="one to one"):
        read(tmp_path, by_otu(samples=files), described(list("abcde")))
    for tail in ("", "_profile"):
        ours = [name + tail for name in ("a", "b", "c", "d", "e_rerun")]
        study = read(tmp_path, by_otu(samples=ours), described(list("abcde")))
        assert study.samples == list("abcd")


def test_settings_may_differ_in_letter_case(tmp_path):
    study = read(tmp_path, sample_column="SAMPLE", exclude_features=["otub"])
    assert study.features == ["OtuA", "OtuC", "OtuD"]
    assert not study.warnings


def test_metadata_columns_in_the_table_are_not_otus(tmp_path):
    study = read(tmp_path, with_column(with_column(by_sample(), "group", GROUPS), "BMI", BMI))
    assert_is_the_study(study)
    assert noted(study, "'group', 'BMI'")


def test_one_file_as_table_and_metadata(tmp_path):
    rows = with_column(with_column(by_sample(), "group", GROUPS), "age", [30, "NA", 41, -1, 52])
    study = read(tmp_path, rows, rows, exclude_features=["age"])
    assert study.features == OTUS
    assert study.metadata["age"] == ["30", None, "41", "-1", "52"]
    assert warned(study, "from 'OtuA' to 'OtuD'")


SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("values", "given", "scale", "warns"),
    [
        (SHARES, None, "proportions", False),
        (SHARES * 100, None, "percentages", False),
        (np.rint(SHARES * 100), None, "percentages", True),
        (np.rint(SHARES * 100), "counts", "counts", False),
        (COUNTS + 0.25, None, "other", True),
        (COUNTS + 0.25, "counts", "counts", False),
        (COUNTS, "proportions", "other", False),
        (np.sign(COUNTS), None, "counts", True),
    ],
)
def test_counts_or_proportions(tmp_path, values, given, scale, warns):
    study = read(tmp_path, by_otu(values), values=given)
    assert study.detected["values"] == scale
    assert study.is_counts == (scale == "counts")
    assert bool(study.warnings) == warns


def test_values_that_cannot_be_used(tmp_path):
    with pytest.raises(InputError, match="says counts"):
        read(tmp_path, by_otu(SHARES), values="counts")
    with pytest.raises(InputError, match="every value is 0"):
        read(tmp_path, by_otu(COUNTS * 0))


def test_unmapped_and_excluded_features_count_in_the_size(tmp_path):
    table = [*by_otu(), ["UNMAPPED", *[100] * 5]]
    study = read(tmp_path, table, exclude_features=["OtuB", "OtuZ"])
    assert study.features == ["OtuA", "OtuC", "OtuD"]
    np.testing.assert_array_equal(study.values.toarray(), COUNTS[:, [0, 2, 3]])
    assert size(study) == (5, 5, COUNTS.sum() + 500)
    assert [entry.id for entry in study.dropped] == ["OtuB", "UNMAPPED"]
    assert noted(study, "'UNMAPPED'")
    assert warned(study, "'OtuZ'")


def test_a_table_of_unmapped_reads_only(tmp_path):
    with pytest.raises(InputError, match="nothing is left"):
        read(tmp_path, [by_otu()[0], ["UNMAPPED", *[100] * 5]])


def test_ids_that_differ_only_in_case_stay_apart(tmp_path):
    study = read(tmp_path, by_otu(samples=list("abcdD")), described(list("abcDe")))
    assert study.samples == list("abcD")
    np.testing.assert_array_equal(study.values.toarray()[3], COUNTS[4])
