"""A small file of each format."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import tracemalloc
import zipfile

import biom
import h5py
import numpy as np
import openpyxl
import pytest
from scipy import sparse

from otusep._base.errors import InputError
from read.reading import (
    BMI,
    COUNTS,
    GROUPS,
    LINEAGES,
    OTUS,
    SAMPLES,
    assert_is_the_study,
    by_otu,
    by_sample,
    described,
    noted,
    read,
    save,
    size,
    text,
    warned,
    with_column,
)


def biom_table():
    taxa = [{"taxonomy": lineage.split("; ")} for lineage in LINEAGES]
    details = [{"group": group, "BMI": bmi} for group, bmi in zip(GROUPS, BMI, strict=True)]
    return biom.Table(COUNTS.T, OTUS, SAMPLES, taxa, details)


def hdf5(table):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        table.to_hdf5(file, "tests")
    return stream.getvalue()


def archive(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return stream.getvalue()


def qza(name, content):
    return archive({"id/metadata.yaml": "", "id/provenance/a.tsv": "", f"id/data/{name}": content})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([float(c) if c.replace(".", "").isdecimal() else c or None for c in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def shared_file(label="0.03", width=4):
    header, *rows = by_sample()
    return [
        ["label", "Group", "numOtus", *header[1 : width + 1], ""],
        *([label, row[0], width, *row[1 : width + 1], ""] for row in rows),
    ]


def from_r(rows, separator):
    """write.table: quoted names, and no heading for the row names."""
    header, *body = rows
    typed = [[int(c) if c.isdecimal() else c for c in row] for row in body]
    return text([header[1:], *typed], separator, quoting=csv.QUOTE_NONNUMERIC)


def r_biom():
    content = {
        "id": {},
        "type": ["OTU table"],
        "matrix_type": ["dense"],
        "shape": [4, 5],
        "rows": [
            {"id": [n], "metadata": t.split("; ")} for n, t in zip(OTUS, LINEAGES, strict=True)
        ],
        "columns": [{"id": [name], "metadata": {}} for name in SAMPLES],
        "data": COUNTS.T.tolist(),
    }
    return json.dumps(content)


PLAIN = text(by_sample()).encode()
FORMATS = {
    "samples in rows": by_sample,
    "samples in columns": by_otu,
    "mothur shared": shared_file,
    "mothur count table": lambda: [
        [row[0], total, *row[1:]]
        for row, total in zip(
            by_otu(corner="Representative_Sequence"), ["total", *COUNTS.sum(0)], strict=True
        )
    ],
    "BIOM 1": lambda: biom_table().to_json("tests"),
    "BIOM 1 from R": r_biom,
    "BIOM 2": lambda: hdf5(biom_table()),
    "BIOM 2 gzipped": lambda: gzip.compress(hdf5(biom_table())),
    "BIOM 2 on its side": lambda: hdf5(biom.Table(COUNTS, SAMPLES, OTUS)),
    "BIOM TSV": lambda: biom_table().to_tsv(),
    "BIOM TSV with taxonomy": lambda: biom_table().to_tsv("taxonomy", "taxonomy", "; ".join),
    "qza": lambda: qza("feature-table.biom", hdf5(biom_table())),
    "write.csv": lambda: text(by_sample(corner=""), ",", quoting=csv.QUOTE_ALL),
    "write.table with tabs": lambda: from_r(by_otu(), "\t"),
    "write.table with spaces": lambda: from_r(by_sample(), " "),
    "write.table with taxonomy": lambda: from_r(with_column(by_otu(), "taxonomy", LINEAGES), " "),
    "xlsx": lambda: workbook(Sheet1=by_otu(), Empty=[], Notes=[["Run 4 was repeated"]]),
    "xlsx from cell B3": lambda: workbook(S=[["Title"], [""], *(["", *r] for r in by_otu())]),
    "gzip": lambda: gzip.compress(PLAIN),
    "bzip2": lambda: bz2.compress(PLAIN),
    "xz": lambda: lzma.compress(PLAIN),
    "zip": lambda: archive({"table.tsv": PLAIN, "__MACOSX/._table.tsv": "x"}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_study(tmp_path, name):
    study = read(tmp_path, FORMATS[name]())
    assert_is_the_study(study)
    assert study.is_counts
    assert not study.warnings
    assert bool(study.notes) == (name == "BIOM 2 on its side")


@pytest.mark.parametrize(
    "name",
    ["BIOM 1", "BIOM 1 from R", "qza", "BIOM TSV with taxonomy", "write.table with taxonomy"],
)
def test_embedded_taxonomy(tmp_path, name):
    lineage = read(tmp_path, FORMATS[name]()).lineages["OtuC"]
    assert lineage == {"domain": "Bacteria", "phylum": "P2", "class": "C2"}


def test_one_biom_file_can_hold_everything(tmp_path):
    path = save(tmp_path / "rich.biom", hdf5(biom_table()))
    study = read(tmp_path, path, path, path)
    assert_is_the_study(study)
    assert study.lineages["OtuB"]["phylum"] == "P1"


def test_taxonomy_artifact(tmp_path):
    rows = [["Feature ID", "Taxon"], *zip(OTUS, LINEAGES, strict=True)]
    study = read(tmp_path, taxonomy=qza("taxonomy.tsv", text(rows)))
    assert study.lineages["OtuD"]["class"] == "C3"


@pytest.mark.parametrize("repeats_header", [False, True])
def test_mothur_labels(tmp_path, repeats_header):
    table = shared_file("unique") + shared_file("0.10", 3)[not repeats_header :]
    with pytest.raises(InputError, match=r"several labels.*input\.label.*'unique', '0\.10'"):
        read(tmp_path, table)
    with pytest.raises(InputError, match=r"no label '0\.2'"):
        read(tmp_path, table, label=0.2)
    assert_is_the_study(read(tmp_path, table, label="unique"))
    assert_is_the_study(read(tmp_path, table, label=0.1), COUNTS[:, :3], otus=OTUS[:3])


@pytest.mark.parametrize("row", [1, -1])
def test_a_mothur_row_that_lost_a_cell_is_refused(tmp_path, row):
    table = shared_file()
    del table[row][-2:]
    with pytest.raises(InputError, match="cells where"):
        read(tmp_path, table)


def test_sheets(tmp_path):
    other = by_otu(COUNTS * 2)
    path = save(tmp_path / "a b.xlsx", workbook(raw=by_otu(), twice=other, Samples=described()))
    with pytest.raises(InputError, match=r"input\.abundance_sheet.*'raw', 'twice', 'Samples'"):
        read(tmp_path, path, path)
    with pytest.raises(InputError, match="no sheet 'thrice'"):
        read(tmp_path, path, path, abundance_sheet="thrice")
    study = read(tmp_path, path, path, abundance_sheet="twice")
    assert_is_the_study(study, COUNTS * 2)
    assert noted(study, "'Samples' was taken for the metadata")


def test_numbers_in_a_sheet_are_never_in_doubt(tmp_path):
    values = np.where(COUNTS == 7, 7.125, COUNTS)
    assert_is_the_study(read(tmp_path, workbook(Sheet=by_otu(values))), values)


def test_formulas_without_a_value_are_reported(tmp_path):
    sheet = workbook(Sheet=with_column(described(), "twice", ["=C2*2"] * 5))
    assert warned(read(tmp_path, metadata=sheet), "never computed")


def rewritten(book, *changes):
    with zipfile.ZipFile(io.BytesIO(book)) as file:
        members = {name: file.read(name) for name in file.namelist()}
    for old, new in changes:
        assert any(re.search(old, content) for content in members.values())
        members = {name: re.sub(old, new, content) for name, content in members.items()}
    return archive(members)


def test_a_placeholder_for_a_formula_is_no_zero(tmp_path):
    zero = (rb"<v ?/>|<v></v>", b"<v>0</v>")
    sheet = workbook(Sheet=with_column(described(), "twice", ["=C2*2"] * 5))
    study = read(tmp_path, metadata=rewritten(sheet, zero))
    assert study.metadata["twice"] == [None] * 5
    assert warned(study, "never computed")
    computed = rewritten(sheet, zero, (rb' fullCalcOnLoad="1"', b""))
    assert read(tmp_path, metadata=computed).metadata["twice"] == ["0"] * 5
    rows = by_otu()
    rows[2][2] = "=3+4"
    with pytest.raises(InputError, match=r"line 3.*'S-2'.*never computed"):
        read(tmp_path, rewritten(workbook(Sheet=rows), zero))


def test_a_strict_workbook_is_named_as_such(tmp_path):
    strict = (rb"schemas.openxmlformats.org/(\w+)/2006/", rb"purl.oclc.org/ooxml/\1/")
    with pytest.raises(InputError, match="Strict Open XML"):
        read(tmp_path, rewritten(workbook(Sheet=by_otu()), strict))


def negative_biom():
    return hdf5(biom.Table(-COUNTS.T, OTUS, SAMPLES))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "empty"),
        (lambda: b"\n\n", "empty"),
        (lambda: gzip.compress(PLAIN)[:-20], "cut short"),
        (lambda: hdf5(biom_table())[:3000], "not a BIOM table"),
        (lambda: b'{"rows": 3}', "not a BIOM table"),
        (lambda: workbook(Sheet=by_otu())[:2000], "cut short"),
        (lambda: archive({"xl/workbook.xml": "?"}), "workbook cannot be read"),
        (negative_biom, "'OtuA' in sample 'S-1' is negative"),
        (lambda: r_biom().replace("OtuB", "OtuA"), "duplicate OTU ids: 'OtuA'"),
        (lambda: qza("dna-sequences.fasta", ">a"), "holds 'dna-sequences.fasta'"),
        (lambda: archive({"a.tsv": "", "b.tsv": ""}), "Unpack it"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1", r"Save it as \.xlsx"),
        (lambda: gzip.compress(b"X\n\0\0\0\3"), "damaged, or holds an R object"),
        (lambda: b"<!DOCTYPE html><p>Sign in", "web page"),
        (lambda: b"#Compressed Format: groupIndex,abundance.\n", "compress=f"),
        (lambda: bytes(range(256)), "not a table"),
    ],
)
def test_files_that_hold_no_table(tmp_path, make, message):
    with pytest.raises(InputError, match=rf"table\b.*{message}"):
        read(tmp_path, make())


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path, tmp_path / "absent.tsv")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path, tmp_path)


@pytest.mark.parametrize("name", ["samples in rows", "samples in columns", "BIOM 2"])
@pytest.mark.parametrize("limit", ["SAMPLES", "FEATURES", "NON_ZEROS"])
def test_limits_on_the_table(tmp_path, monkeypatch, name, limit):
    monkeypatch.setattr(f"otusep._read.files.source.{limit}", 3)
    with pytest.raises(InputError, match="than the limit of 3"):
        read(tmp_path, FORMATS[name]())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: archive({"t": data})])
def test_limit_on_the_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("otusep._read.files.source.STREAMED_BYTES", 5000)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit"):
        read(tmp_path, pack(PLAIN + b"\n" * 5000))


def test_a_sparse_table_stays_sparse(tmp_path):
    n = 30_000  # 7 GB if it were dense
    ids = [f"s{i}" for i in range(n)]
    table = biom.Table(sparse.eye(n, format="csr"), [f"o{i}" for i in range(n)], ids)
    packed = hdf5(table)
    tracemalloc.start()
    study = read(tmp_path, packed, "\n".join(["sample", *ids]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size(study) == (n, n, n)
    assert peak < 100e6
