"""What BIOM, QIIME 2 and Excel say about their own content."""

import io

import biom
import h5py
import pytest

from otusep._base.errors import InputError
from read.files.test_formats import archive, biom_table, hdf5, workbook
from read.reading import COUNTS, GROUPS, OTUS, SAMPLES, described, read, warned, with_column

NO_FAMILY = ["Bacteria", "Firmicutes", "Clostridia", "Clostridiales", "", "Flavonifractor"]
RANKS = {"domain": "Bacteria", "phylum": "Firmicutes", "class": "Clostridia"}
RANKS |= {"order": "Clostridiales", "genus": "Flavonifractor"}


def with_a_gap():
    lineages = [NO_FAMILY, NO_FAMILY[:2], NO_FAMILY, NO_FAMILY[:3]]
    return biom.Table(COUNTS.T, OTUS, SAMPLES, [{"taxonomy": levels} for levels in lineages])


def in_one_string():
    stream = io.BytesIO(hdf5(with_a_gap()))
    with h5py.File(stream, "r+") as file:
        held = file["observation/metadata"]
        joined = [b";".join(levels).rstrip(b";") for levels in held.pop("taxonomy")]
        held.create_dataset("taxonomy", data=joined, dtype=h5py.string_dtype())
    return stream.getvalue()


@pytest.mark.parametrize(
    "write",
    [lambda: hdf5(with_a_gap()), lambda: with_a_gap().to_json("tests"), in_one_string],
    ids=["BIOM 2", "BIOM 1", "BIOM 2, one string"],
)
def test_ranks_keep_their_places_below_an_empty_one(tmp_path, write):
    lineages = read(tmp_path, write()).lineages
    assert lineages["OtuA"] == RANKS
    assert lineages["OtuB"] == {"domain": "Bacteria", "phylum": "Firmicutes"}


@pytest.mark.parametrize(
    ("kind", "words"),
    [("Frequency", None), ("Composition", "pseudocount"), ("PercentileNormalized", "transformed")],
)
def test_the_type_of_an_artifact(tmp_path, kind, words):
    members = {
        "id/metadata.yaml": f"uuid: id\ntype: FeatureTable[{kind}]\n",
        "id/data/feature-table.biom": hdf5(biom_table()),
    }
    study = read(tmp_path, archive(members))
    assert warned(study, kind, words) if words else not study.warnings


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#N/A", "#WERT!", "#¿NOMBRE?", "Err:502"])
def test_an_error_in_a_cell_is_no_class(tmp_path, error):
    sheet = workbook(samples=with_column(described(), "arm", ["a", error, "#1", "b", "a"]))
    assert read(tmp_path, metadata=sheet).metadata["arm"] == ["a", None, "#1", "b", "a"]


def test_an_escaped_line_break(tmp_path):
    sheet = with_column(described(), "arm", [f"{group}_x000D_" for group in GROUPS[:4]] + ["sain"])
    assert read(tmp_path, metadata=workbook(samples=sheet)).metadata["arm"] == GROUPS


@pytest.mark.parametrize(
    ("start", "cause"),
    [(b"\x28\xb5\x2f\xfd", "zstd"), (b"7z\xbc\xaf", "7-Zip"), (b"$FL2@(#) SPSS", "SPSS")],
)
def test_a_format_that_is_not_read_is_named(tmp_path, start, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, start + bytes(range(256)))
