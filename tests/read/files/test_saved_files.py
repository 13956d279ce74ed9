"""Files as people save them give the clean file's result, or a message."""

import csv
import io
import unicodedata

import numpy as np
import pytest

from otusep._base.errors import InputError
from otusep._read.files.encoding import choose_encoding
from otusep._read.files.source import Source
from otusep._read.study import Notes
from read.reading import (
    COUNTS,
    GROUPS,
    assert_is_the_study,
    by_otu,
    by_sample,
    described,
    noted,
    read,
    text,
    warned,
    with_column,
)

SHARES = COUNTS / 8


def with_commas(rows):
    return [[c.replace(".", ",") if c[:1].isdecimal() else c for c in row] for row in rows]


SAVED = {
    "BOM": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows).encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "UTF-32": lambda rows: text(rows).encode("utf-32"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "full-width digits": lambda rows: text(rows).replace("2", "２").replace(".", "．"),
    "CRLF": lambda rows: text(rows, lineterminator="\r\n"),
    "CR": lambda rows: text(rows, lineterminator="\r"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "semicolons and decimal commas": lambda rows: text(with_commas(rows), ";"),
    "commas and decimal commas": lambda rows: text(with_commas(rows), ","),
    "aligned with spaces": lambda rows: text(rows).replace("#OTU ID", "otu").replace("\t", "   "),
    "stray spaces": lambda rows: text([[f" {c}\xa0" for c in row] for row in rows], ","),
    "all quoted": lambda rows: text(rows, ",", quoting=csv.QUOTE_ALL),
    "sep line": lambda rows: "sep=;\n" + text(rows, ";"),
    "title": lambda rows: "Our study, version 2\n\n" + text(rows, ","),
    "padded title": lambda rows: [["Our study"] + [""] * (len(rows[0]) - 1), *rows],
    "export details": lambda rows: [["Exported", "today"], ["By", "lab"], [], *rows],
    "group names above": lambda rows: [["", "Batch"] + [""] * (len(rows[0]) - 2), *rows],
    "comments": lambda rows: [["# made by hand"], *rows[:2], ["# checked"], *rows[2:]],
    "empty rows": lambda rows: [rows[0], [], *rows[1:3], [" "], *rows[3:], ["", "", ""]],
    "trailing separators": lambda rows: [[*row, "", ""] for row in rows],
    "trailing separators below the header": lambda rows: [rows[0], *([*r, ""] for r in rows[1:])],
    "reversed columns": lambda rows: [row[::-1] for row in rows],
    "reversed rows": lambda rows: [rows[0], *rows[:0:-1]],
    "row numbers": lambda rows: [[i or "", *row] for i, row in enumerate(rows)],
    "row numbers from R": lambda rows: [[i, *row][i == 0 :] for i, row in enumerate(rows)],
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("layout", [by_sample, by_otu])
def test_table(tmp_path, layout, way):
    rows = layout(SHARES, corner="sample" if layout is by_sample else "otu")
    assert_is_the_study(read(tmp_path, SAVED[way](rows)), SHARES)


@pytest.mark.parametrize("way", SAVED)
def test_metadata(tmp_path, way):
    study = read(tmp_path, metadata=SAVED[way](described()))
    assert_is_the_study(study)
    assert bool(study.warnings) == (way == "Windows-1252")


def test_other_code_pages(tmp_path):
    rows = text(with_column(described(), "город", ["Москва"] * 5)).replace("évè", "eve")
    assert warned(read(tmp_path, metadata=rows.encode("cp1251")), "'ãîðîä'", "input.encoding")
    study = read(tmp_path, metadata=rows.encode("cp1251"), encoding="cp1251")
    assert study.metadata["город"][0] == "Москва"
    with pytest.raises(InputError, match="not an encoding"):
        read(tmp_path, metadata=rows.encode("cp1251"), encoding="russian-ish")


def test_two_encodings_in_one_file_show_in_the_warning(tmp_path):
    mixed = text(described()[:3]).encode() + text(described()[3:]).encode("cp1252")
    assert warned(read(tmp_path, metadata=mixed), "'sÃ©vÃ¨re', 'sévère'")


@pytest.mark.parametrize("word", ["µg", "°C", "±", "α", "对照", "😀", "２"])
@pytest.mark.parametrize("given", [None, "gbk"])
def test_utf8_is_never_taken_for_a_code_page(tmp_path, word, given):
    study = read(
        tmp_path, metadata=with_column(described(), "unit", [f"a{word}"] * 5), encoding=given
    )
    assert study.metadata["unit"][0] in (f"a{word}", unicodedata.normalize("NFKC", f"a{word}"))
    assert not study.warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("place", [2**16 - 1, 200_000])
def test_the_first_accent_may_come_late_or_where_a_block_ends(tmp_path, encoding, place):
    rows = text(described())
    comment = "# " + "x" * (place - rows.index("é") - 3) + "\n"
    study = read(tmp_path, metadata=(comment + rows).encode(encoding))
    assert_is_the_study(study)
    assert bool(study.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ",")])
def test_thousands_marks_need_the_setting(tmp_path, mark, decimal):
    table = text(by_sample()).replace("1200", f"1{mark}200").replace("2310", f"2{mark}310")
    with pytest.raises(InputError, match=r"line 2: '1.200' may be.*input\.decimal"):
        read(tmp_path, table)
    assert_is_the_study(read(tmp_path, table, decimal=decimal))


def test_a_later_number_settles_the_decimal_mark(tmp_path):
    values = COUNTS.copy()
    values[4, 0] = 2.5
    table = text(with_commas(by_sample(values))).replace("1200", "1.200").replace("2310", "2 310")
    assert_is_the_study(read(tmp_path, table), values)


@pytest.mark.parametrize("name", ["Total", "Grand Total", "合計", ""])
@pytest.mark.parametrize("layout", [by_sample, by_otu])
def test_totals_are_not_data(tmp_path, layout, name):
    rows = layout()
    body = np.array([row[1:] for row in rows[1:]], dtype=int)
    rows = with_column(rows, name or "Sum", body.sum(axis=1))
    study = read(tmp_path, [*rows, [name, *body.sum(axis=0), body.sum()]])
    assert_is_the_study(study)
    assert sorted(entry.kind for entry in study.dropped) == ["otu", "sample"]
    assert noted(study, "totals")


def test_a_row_of_classes_below_the_header_is_left_out(tmp_path):
    header, *rows = by_otu()
    study = read(tmp_path, [header, ["class", *GROUPS], *rows])
    assert_is_the_study(study)
    assert noted(study, "description of the samples", "'class'")


def test_a_shifted_header_is_not_guessed(tmp_path):
    header, *rows = by_sample()
    with pytest.raises(InputError, match="one column too far left"):
        read(tmp_path, [[*header[1:], ""], *rows])


def test_a_stray_quotation_mark_does_not_swallow_samples(tmp_path):
    with pytest.raises(InputError, match="line 3: a quotation mark"):
        read(tmp_path, metadata=text(described()).replace("sévère", '"sévère'))
    notes = with_column(described(), "note", ["one,\ntwo", *"abcd"])
    assert read(tmp_path, metadata=text(notes, ",")).metadata["note"][0] == "one,\ntwo"


def test_a_file_without_a_header(tmp_path):
    with pytest.raises(InputError, match=r"metadata: its first row is the sample 'S-1'"):
        read(tmp_path, metadata=described()[1:])
    with pytest.raises(InputError, match=r"table: its first row is the sample 'S-1'"):
        read(tmp_path, by_sample()[1:])


@pytest.mark.parametrize("seed", range(60))
def test_random_studies_in_random_layouts(tmp_path, seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 30, size=2)
    values = rng.integers(2, 500, (n, m)) * (rng.random((n, m)) < rng.uniform(0.3, 1))
    samples = [
        str(rng.choice(["{}", "{:03}", "s {}"], p=[1, 0, 0] if seed % 2 else None)).format(i + 1)
        for i in rng.permutation(n)
    ]
    otus = [("{}" if seed % 3 == 0 else "ASV{}").format(1000 + 7 * j) for j in range(m)]
    rows = [
        ["", *otus],
        *([name, *row] for name, row in zip(samples, values.tolist(), strict=True)),
    ]
    if rng.random() < 0.5:
        rows = [list(row) for row in zip(*rows, strict=True)]
    metadata = [[rng.integers(20, 40), f"of {samples[i]}", samples[i]] for i in rng.permutation(n)]
    table, metadata = (
        text(r, rng.choice(list("\t,;"))) for r in (rows, [["age", "tag", "SampleID"], *metadata])
    )
    study = read(tmp_path, table, metadata)
    assert (study.samples, study.features) == (samples, otus)
    assert study.metadata["tag"] == [f"of {name}" for name in samples]
    np.testing.assert_array_equal(study.values.toarray(), values)


def test_an_unnamed_last_column_is_not_taken_for_a_header_from_r(tmp_path):
    header, *rows = described()
    with pytest.raises(InputError, match="the last column has no name"):
        read(tmp_path, metadata=[header, *([*row, "ok"] for row in rows)])
    header, *rows = by_otu(corner="Genus")
    totals = [[*row, total] for row, total in zip(rows, COUNTS.sum(axis=0), strict=True)]
    with pytest.raises(InputError, match="'S-5' is the sum of all others"):
        read(tmp_path, [header, *totals])


def test_metadata_on_its_side(tmp_path):
    with pytest.raises(InputError, match="a row for each sample"):
        read(tmp_path, metadata=list(zip(*described(), strict=True)))


@pytest.mark.parametrize(("words", "encoding"), [("\n°C", "utf-8"), ("\n±\nß\n", "cp1252")])
def test_a_few_short_strings_of_an_r_file_are_not_taken_for_utf16(words, encoding):
    content = words.encode(encoding)
    source = Source("strings", "text", (), len(content), lambda: io.BytesIO(content))
    assert choose_encoding(source, None, Notes()) == encoding
