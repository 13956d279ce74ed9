"""The real count tables of the per-taxon benchmarks, each with two real classes."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from otusep._base.records import Ints

DATA = Path(os.environ.get("OTUSEP_SHARED", "."), "data")
BAXTER = "baxter/glne007.final.an.unique_list.0.03.subsample.0.03.filter.shared"
SOIL = "formats/biomtsv_taxonomy_soil"


class Source(NamedTuple):
    folder: str
    column: str
    first: list  # the column's values in each class
    second: list
    counts: str = "counts.tsv.gz"
    samples: str = "samples.tsv"


#: The method's settings were chosen on these, with seeds from 100 up ...
TUNING = {
    "cho, site": Source("sparse/cho", "source", ["cecal"], ["fecal"]),
    "claesson, age": Source("sparse/claesson", "age", [*range(78)], [*range(78, 100)]),
    "ravel, Nugent": Source("tasks/ravel_nugent", "group", ["low"], ["high"]),
    "qin2014": Source("tasks/qin2014_cirrhosis", "group", ["healthy"], ["cirrhosis"]),
    "gevers, rectum": Source("tasks/gevers_rectum", "group", ["control"], ["CD"]),
    "crc_motus": Source("crc_motus", "group", ["CTR"], ["CRC"]),
    "soil": Source(SOIL, "Group", ["IW"], ["TW", "CW"], "otu_table_raw.txt", "sample_info.csv"),
}
#: ... and checked on these, with other seeds than are reported. That settled MOVES_Q and the
#: margins.
CHECKING = {
    "baxter": Source("baxter", "dx", ["normal"], ["cancer"], Path(BAXTER).name, "metadata.tsv"),
    "crohn": Source("tasks/crohn", "group", ["control"], ["CD"]),
    "hiv, MSM": Source("hiv", "msm", ["nonMSM"], ["MSM"], "counts.tsv", "metadata.tsv"),
    "morgan": Source("tasks/morgan_cd", "group", ["healthy"], ["CD"]),
    "turnbaugh": Source("tasks/turnbaugh_obesity", "group", ["lean"], ["obese"]),
    "vieirasilva": Source("loads/vieirasilva", "diagnosis", ["mHC"], ["CD"]),
    "dietswap, nation": Source("repeated/dietswap", "nationality", ["AAM"], ["AFR"]),
    "pdmice, donor": Source("repeated/pdmice_cages", "donor", ["hc_1"], ["pd_1"]),
    "david, diet": Source("repeated/david_diet", "diet", ["Plant"], ["Animal"]),
}
#: These were in view only when the weights of rare taxa were chosen.
GLIMPSED = {
    "gevers, ileum": Source("tasks/gevers_ileum", "group", ["control"], ["CD"]),
    "gevers, stool": Source("confounded/gevers", "TYPE_SAMPLE", ["biopsy"], ["stool"]),
    "gevers, antibiotics": Source("confounded/gevers", "ANTIBIOTICS", ["no"], ["yes"]),
    "ravel, ethnicity": Source("tasks/ravel_ethnicity", "group", ["White"], ["Black"]),
    "qin2012": Source("tasks/qin2012_t2d", "group", ["healthy"], ["T2D"]),
    "zeller": Source(
        "crc_genus/zeller", "disease", ["control"], ["cancer"], "counts.tsv", "metadata.tsv"
    ),
}
#: No choice saw these classes.
UNSEEN = {
    "cho, vancomycin": Source(
        "sparse/cho", "abx", ["Control", "Penicillin"], ["Vancomycin", "VancomycinPenicillin"]
    ),
    "claesson, antibiotics": Source("sparse/claesson", "antibiotics", ["n"], ["y"]),
    "karlsson": Source("tasks/karlsson_t2d", "group", ["NGT"], ["T2D"]),
    "turnbaugh, ancestry": Source("tasks/turnbaugh_obesity", "ancestry", ["AA"], ["EA"]),
    "ravel, Asian": Source("tasks/ravel_ethnicity", "group", ["Asian"], ["Hispanic"]),
    "dietswap, weight": Source("repeated/dietswap", "bmi_group", ["lean"], ["obese"]),
}
GROUPS = {"tuning": TUNING, "checking": CHECKING, "glimpsed": GLIMPSED, "unseen": UNSEEN}
SOURCES = TUNING | CHECKING | GLIMPSED | UNSEEN


def read(path: Path) -> pd.DataFrame:
    """Samples in rows."""
    if path.suffix == ".shared":
        return pd.read_csv(path, sep="\t", index_col="Group").filter(regex=r"^Otu\d")
    if path.name == "otu_table_raw.txt":
        table = pd.read_csv(path, sep="\t", index_col=0, skiprows=1).select_dtypes("number").T
        return table.rename(index=int)
    return pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t", index_col=0)


@cache
def labelled(name: str) -> tuple[Ints, Ints]:
    """The counts of the samples that are in one of the two classes, and their labels."""
    source = SOURCES[name]
    counts = read(DATA / source.folder / source.counts)
    values = read(DATA / source.folder / source.samples)[source.column][counts.index]
    rows = values.isin(source.first + source.second).to_numpy()
    return counts.to_numpy(np.int64)[rows], values.isin(source.second).to_numpy(int)[rows]
