"""Find a trained model's OTUs in another study, by name."""

import re
from collections import Counter
from typing import NamedTuple

from otusep._errors import InputError
from otusep._prepare.cohort import Prepared
from otusep._prepare.names import counted, listed
from otusep._prepare.taxa import UNCLASSIFIED

_NUMBERED = re.compile(
    r"(z?otu|[ae]?sv|denovo|seq|feature|cluster|taxon|new\.\S*otu|x)?[\s_.-]*\d+", re.IGNORECASE
)


class Found(NamedTuple):
    columns: dict[str, int]  # by trained id, in the trained order
    missing: dict[str, str]
    warnings: list[str]


def match_features(trained: list[str], other: Prepared, source: str, bare: bool) -> Found:
    """Match ids exactly. With `bare`, a trained lineage also matches its own last name."""
    kept = {otu: column for column, otu in enumerate(other.otus.tolist())}
    filtered = {entry.id: entry.reason for entry in other.dropped if entry.kind == "otu"}
    uses = Counter(map(_bare_name, trained))
    elsewhere = {_bare_name(otu): otu for otu in kept if ";" in otu}
    columns, missing = {}, {}
    for otu in trained:
        short = _bare_name(otu)
        name = short if bare and uses[short] == 1 and otu not in kept else otu
        if name in kept:
            columns[otu] = kept[name]
        elif name in filtered:
            missing[otu] = f"too rare or left out: {filtered[name]}"
        elif bare and short in kept:
            missing[otu] = f"absent: {short} could be any of {uses[short]} of our taxa"
        elif short in elsewhere:
            missing[otu] = f"absent: the name has another lineage there, {elsewhere[short]}"
        else:
            missing[otu] = "absent from the table"

    warnings = []
    if bare and columns:
        warnings.append(f"{source}: there are no lineages, so taxa are matched by name alone.")
    if numbered := [otu for otu in columns if _NUMBERED.fullmatch(otu)]:
        warnings.append(
            f"{source}: the match rests on ids such as {listed(numbered[:2])}, which usually name "
            "different organisms in different runs. Unless both studies were processed together, "
            "compare them at `rank: genus`."
        )
    unlike = (
        f"{source}: found {len(columns)} of our {counted(len(trained), 'OTU')}. Ours are named "
        f"like {listed(trained[:3])}, and these like {listed(other.otus[:3])}. Give both "
        "studies a `taxonomy` from the same database, and set `rank: genus`."
    )
    if not columns:
        raise InputError(unlike)
    if len(columns) < max(2, len(trained) / 4):
        warnings.append(unlike)
    return Found(columns, missing, warnings)


def _bare_name(otu: str) -> str:
    """The last name of a lineage, written as mothur does: Blautia, Clostridia_unclassified."""
    names = otu.split(";")
    return "_".join(names[-2:]) if names[-1] == UNCLASSIFIED else names[-1]
