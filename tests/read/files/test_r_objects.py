"""R's files, written here byte by byte. test_written_by_r.py has some that R wrote."""

import gzip
import struct
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import sparse

from otusep._base.errors import InputError
from read.reading import BMI, COUNTS, GROUPS, OTUS, SAMPLES, assert_is_the_study, read, save

NULL = struct.pack(">i", 254)


@dataclass
class R:
    """A value with attributes. Without a value it is an S4 object, and these are its slots."""

    value: object
    attributes: dict = field(default_factory=dict)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    return ints(9, -1) if text is None else ints(0x8009, len(text.encode())) + text.encode()


def pairs(entries):
    return b"".join(ints(0x402, 1) + string(n) + dump(v) for n, v in entries.items()) + NULL


def dump(item):
    value, attributes = (item.value, item.attributes) if isinstance(item, R) else (item, {})
    if value is None:
        kind, content = 25, b""
    elif isinstance(value, bytes):
        kind, content = 24, value
    elif isinstance(value, tuple):
        kind, content = 19, b"".join(map(dump, value))
    elif isinstance(value[0], str):
        kind, content = 16, b"".join(map(string, value))
    else:
        kind, code = {"b": (10, ">i4"), "i": (13, ">i4"), "f": (14, ">f8")}[
            np.array(value).dtype.kind
        ]
        content = np.array(value).astype(code).tobytes()
    head = ints(kind | 0x200 * bool(attributes)) + (b"" if value is None else ints(len(value)))
    return head + content + (pairs(attributes) if attributes else b"")


def rds(item):
    return gzip.compress(b"X\n" + ints(2, 0x40202, 0x20300) + dump(item))


def rda(**objects):
    return gzip.compress(b"RDX2\nX\n" + ints(2, 0x40202, 0x20300) + pairs(objects))


def matrix(values, rows, columns, **more):
    shape = {"dim": [len(rows), len(columns)], "dimnames": (rows, columns)}
    return R(np.ravel(values, order="F").tolist(), shape | more)


def named(members, **more):
    return R(tuple(members.values()), {"names": list(members), **more})


def s4(name, **slots):
    return R(None, {**slots, "class": [name]})


LEVELS = sorted(set(GROUPS))
VARIABLES = {
    "group": R([LEVELS.index(group) + 1 for group in GROUPS], {"levels": LEVELS}),
    "BMI": list(map(float, BMI)),
    "seen": R([0.0, 1.0, 2.0, 365.0, np.nan], {"class": ["Date"]}),
}
SHEET = named(VARIABLES, **{"row.names": SAMPLES})
TAXA = matrix([["Bacteria", f"P{otu}"] for otu in OTUS[::-1]], OTUS[::-1], ["Kingdom", "Phylum"])


def phyloseq(values=COUNTS):
    counts = matrix(values, SAMPLES, OTUS, taxa_are_rows=[False])
    return s4("phyloseq", otu_table=counts, tax_table=TAXA, sam_data=SHEET, refseq=b"ACGT")


def experiment(**assays):
    return s4(
        "SummarizedExperiment",
        assays=s4("SimpleAssays", data=s4("SimpleList", listData=named(assays))),
        colData=s4("DFrame", rownames=SAMPLES, listData=named(VARIABLES)),
        NAMES=OTUS,
        elementMetadata=s4("DFrame", listData=named({"Phylum": [f"P{otu}" for otu in OTUS]})),
    )


def sparse_counts():
    held = sparse.csc_array(COUNTS.T)
    return s4("dgCMatrix", i=held.indices, p=held.indptr, x=held.data, Dim=[4, 5])


def whole(folder, content, **options):
    path = save(folder / "study", content)
    return read(folder, path, path, **options)


@pytest.mark.parametrize(
    "content",
    [
        rds(phyloseq()),
        rda(ps=phyloseq(), seed=[1.0], samples=SHEET),
        rds(experiment(counts=matrix(COUNTS.T.astype(int), OTUS, SAMPLES))),
        rds(experiment(counts=sparse_counts())),
    ],
    ids=["phyloseq with sequences", "workspace", "experiment", "sparse"],
)
def test_one_object_holds_the_study(tmp_path, content):
    study = whole(tmp_path, content)
    assert_is_the_study(study)
    assert study.lineages["OtuB"]["phylum"] == "POtuB"
    assert study.categorical == ["group"]
    assert study.metadata["seen"][3:] == ["1971-01-01", None]
    assert not study.warnings


def test_plain_matrices_and_data_frames(tmp_path):
    study = read(tmp_path, rds(matrix(COUNTS, SAMPLES, OTUS)), rds(SHEET), rds(TAXA))
    assert_is_the_study(study)
    assert study.lineages["OtuB"]["phylum"] == "POtuB"
    assert study.categorical == ["group"]


def test_a_sample_sheet_of_bioconductor(tmp_path):
    sheet = s4("DFrame", rownames=SAMPLES, nrows=[5], listData=named(VARIABLES))
    assert_is_the_study(read(tmp_path, metadata=rds(sheet)))


def test_the_classes_of_matrix(tmp_path):
    by_row, cells, names = sparse.csr_array(COUNTS), sparse.coo_array(COUNTS), (SAMPLES, OTUS)
    for kind, slots in {
        "dgRMatrix": {"j": by_row.indices, "p": by_row.indptr, "x": by_row.data},
        "dgTMatrix": {"i": cells.row, "j": cells.col, "x": cells.data},
        "dgeMatrix": {"x": COUNTS.ravel("F")},
    }.items():
        assert_is_the_study(read(tmp_path, rds(s4(kind, Dim=[5, 4], Dimnames=names, **slots))))
    with pytest.raises(InputError, match=r"as\.matrix"):
        read(tmp_path, rds(s4("dspMatrix", Dim=[4, 4], Dimnames=names, x=[1.0] * 10, uplo=["U"])))


def test_several_objects(tmp_path):
    objects = {"raw": phyloseq(), "twice": phyloseq(2 * COUNTS)}
    for content in (rda(**objects), rds(named(objects))):
        with pytest.raises(InputError, match=r"several objects.*input\.object.*'raw', 'twice'"):
            whole(tmp_path, content)
        assert_is_the_study(whole(tmp_path, content, object="Twice"), 2 * COUNTS)


def test_several_assays(tmp_path):
    content = rds(experiment(counts=sparse_counts(), clr=matrix(COUNTS.T - 9, OTUS, SAMPLES)))
    with pytest.raises(InputError, match=r"several assays.*input\.assay.*'counts', 'clr'"):
        whole(tmp_path, content)
    with pytest.raises(InputError, match="is negative"):
        whole(tmp_path, content, assay="clr")
    assert_is_the_study(whole(tmp_path, content, assay="counts"))


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="holds no phyloseq object"):
        whole(tmp_path, rda(seed=[1.0]))
    monkeypatch.setattr("otusep._read.files.source.R_BYTES", 100)
    with pytest.raises(InputError, match=r"larger than the limit.*saveRDS"):
        whole(tmp_path, rds(phyloseq()))
