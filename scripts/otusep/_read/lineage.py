"""Turn the many spellings of a lineage into named ranks."""

import re
from collections.abc import Callable, Iterable, Sequence

from otusep._read.cells import clean, is_missing, key
from otusep._read.study import RANKS, Lineage

_BY_NAME = {
    **{rank: rank for rank in RANKS},
    **dict.fromkeys(("kingdom", "superkingdom"), "domain"),
    "division": "phylum",
    **{f"{word}{i}": r for word in ("rank", "taxonomy") for i, r in enumerate(RANKS, start=1)},
}
_BY_LETTER = {rank[0]: rank for rank in RANKS} | {"k": "domain", "sk": "domain", "t": "strain"}
_PREFIX = re.compile(r"D_(?P<depth>\d+)__|(?P<letter>sk|[a-zA-Z])__|(?P<sintax>[dkpcofgs]):")
_CONFIDENCE = re.compile(r"\s*\(\d+(\.\d+)?\)$")
_NO_NAME = re.compile(
    r"(unclassified|uncultured|unidentified|unknown|unassigned|ambiguous)([ _].*)?"
    r"|.*[ _](unclassified|metagenome)|metagenome|incertae[ _]sedis|other|none|no blast hit|[_-]*",
    re.IGNORECASE,
)
_ROOTS = ("root", "rroot", "cellularorganisms")
_LINEAGE_COLUMN = re.compile(r"taxon(omy)?|taxa|(consensus)?lineage|classification|taxpath")


def rank_named(name: str) -> str | None:
    """The rank that a column's name or a Kraken code such as 'G' stands for."""
    return _BY_NAME.get(key(name)) or _BY_LETTER.get(key(name))


def split_lineage(text: str) -> list[str]:
    separator = "," if re.match(r"[dk]:.*,[a-z]:", text) else ";" if ";" in text else "|"
    parts = [part.strip(' "') for part in text.rstrip("; ").split(separator)]
    return parts[1:] if key(_CONFIDENCE.sub("", parts[0])) in _ROOTS and parts[1:] else parts


def prefixed_rank(part: str) -> str | None:
    """'genus' for 'g__Rothia'; 'other' for a prefix of no main rank; None without a prefix."""
    prefix = _PREFIX.match(part)
    if not prefix:
        return None
    if prefix["depth"]:
        return rank_at(int(prefix["depth"]))
    return _BY_LETTER.get((prefix["letter"] or prefix["sintax"]).lower(), "other")


def rank_at(depth: int) -> str:
    return RANKS[depth] if 0 <= depth < len(RANKS) else "other"


def parse_lineage(text: str) -> Lineage:
    """Ranks come from prefixes such as 'g__', and from the position where there are none."""
    parts = split_lineage(text)
    return named_ranks((prefixed_rank(p) or rank_at(i), p) for i, p in enumerate(parts))


def named_ranks(parts: Iterable[tuple[str, str]]) -> Lineage:
    """Bare names from (rank, name) pairs. The first real name of a rank counts."""
    names: Lineage = {}
    for rank, part in parts:
        prefix = _PREFIX.match(part)
        name = _CONFIDENCE.sub("", part[prefix.end() :] if prefix else part).strip(' "')
        if not is_missing(name) and not _NO_NAME.fullmatch(name):
            names.setdefault(rank, name)
    if "genus" in names and names.get("species", "")[:1].islower():
        names["species"] = f"{names['genus']} {names['species']}"  # an epithet alone is no name
    return {rank: names[rank] for rank in RANKS if rank in names}


def is_lineage(text: str) -> bool:
    parts = split_lineage(text)
    return prefixed_rank(parts[0]) is not None or len(parts) > 2


def has_unknown_ranks(text: str) -> bool:
    """More levels than the seven usual ones, and no prefixes to tell which is which."""
    parts = split_lineage(text)
    return len(parts) > len(RANKS) and prefixed_rank(parts[1]) is None


def rank_columns(header: Sequence[str]) -> list[tuple[str, int]]:
    """(rank, position) of columns named after ranks; 'Domain' comes before 'Kingdom'."""
    names = [re.sub("^tax(?!onomy)", "", key(name)) for name in header]  # DADA2's "tax.Genus"
    found = sorted((name not in RANKS, j) for j, name in enumerate(names) if name in _BY_NAME)
    return [(_BY_NAME[names[j]], j) for _, j in found]


def lineage_column(header: Sequence[str], head: Sequence[Sequence[str]]) -> int | None:
    """The position of the column that holds whole lineages, if there is one."""
    shares = [sum(is_lineage(cells[j]) for cells in head) / len(head) for j in range(len(header))]
    named = [j for j, name in enumerate(header) if _LINEAGE_COLUMN.fullmatch(key(name))]
    likely = [j for j in named if any(";" in cells[j] for cells in head) or shares[j]]
    likely = likely or [j for j, share in enumerate(shares) if share > 0.5]
    return max(likely, key=shares.__getitem__, default=None)


def lineage_reader(
    header: Sequence[str], head: Sequence[Sequence[str]]
) -> Callable[[Sequence[str]], Lineage] | None:
    """A function from a row to its lineage, or None if these columns hold no taxonomy."""
    ranks, whole = rank_columns(header), lineage_column(header, head)
    if whole is not None and len(ranks) < 3:
        return lambda cells: parse_lineage(clean(cells[whole]))
    if ranks:
        return lambda cells: named_ranks((rank, clean(cells[j])) for rank, j in ranks)
    return None
