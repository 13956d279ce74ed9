"""Find a trained model's OTUs in another study, by name."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from otusep._base.notice import Notice
from otusep._base.wording import counted, listed
from otusep._prepare.taxa import UNCLASSIFIED

_NUMBERED = re.compile(
    r"(z?otu|[ae]?sv|denovo|seq|feature|cluster|taxon|new\.\S*otu|x)?[\s_.-]*\d+", re.IGNORECASE
)


class Found(NamedTuple):
    columns: dict[str, int]  # by trained id, in the trained order
    missing: dict[str, str]
    warnings: list[Notice]
    unlike: str  # for when too few are found: how many, ids from both sides, and the fix


def match_features(trained: list[str], other: Sequence[str], source: str, bare: bool) -> Found:
    """Match ids exactly. With `bare`, a trained lineage also matches its own last name."""
    kept = {otu: column for column, otu in enumerate(other)}
    uses = Counter(map(_take_bare_name, trained))
    elsewhere = {_take_bare_name(otu): otu for otu in kept if ";" in otu}
    columns, missing = {}, {}
    for otu in trained:
        short = _take_bare_name(otu)
        name = short if bare and uses[short] == 1 and otu not in kept else otu
        if name in kept:
            columns[otu] = kept[name]
        elif bare and short in kept:
            missing[otu] = f"absent: {short} could be any of {uses[short]} of our taxa"
        elif short in elsewhere:
            missing[otu] = f"absent: the name has another lineage there, {elsewhere[short]}"
        else:
            missing[otu] = "absent from the table"

    warnings = []
    if bare and columns:
        text = "{source}: there are no lineages, so taxa are matched by name alone."
        warnings.append(Notice.of("matched-by-name", text, source=source))
    unlike = (
        f"{source}: found {len(columns)} of our {counted(len(trained), 'OTU')}. Ours are named "
        f"like {listed(trained[:3])}, and these like {listed(other[:3])}. Give both "
        "studies a `taxonomy` from the same database, and set `rank: genus`."
    )
    return Found(columns, missing, warnings, unlike)


def warn_of_numbered(shared: Sequence[str], source: str) -> list[Notice]:
    if not (numbered := [otu for otu in shared if _NUMBERED.fullmatch(otu)]):
        return []
    return [
        Notice.of(
            "matched-by-number",
            "{source}: the match rests on ids such as {ids}, which usually name "
            "different organisms in different runs. Unless the studies were processed together, "
            "compare them at `rank: genus`.",
            source=source,
            ids=listed(numbered[:2]),
        )
    ]


def _take_bare_name(otu: str) -> str:
    """Give the last name of a lineage, written as mothur does: Blautia, Clostridia_unclassified."""
    names = otu.split(";")
    return "_".join(names[-2:]) if names[-1] == UNCLASSIFIED else names[-1]
