"""Say why two lists of ids that should match do not."""

import re
from bisect import bisect_left
from collections.abc import Callable, Collection

from otusep._read.notes import quote


def _without_x(name: str) -> str:
    return re.sub(r"^X(?=[\d._])", "", name)


def _dotted(name: str) -> str:
    return re.sub(r"[\W_]", ".", name)


def _as_number(name: str) -> str:
    try:
        return repr(float(name))
    except ValueError:
        return re.sub(r"(?<!\d)0+(?=\d)", "", name)


_R_NAMES = "use check.names = FALSE in R"
_CAUSES: dict[str, Callable[[str], str]] = {
    "they differ in letter case": str.casefold,
    f"R put the prefix X before ids that start with a digit; {_R_NAMES}": _without_x,
    f"signs such as '-' or a space were turned into '.' or '_'; {_R_NAMES}": _dotted,
    f"R added the prefix X and turned '-' into '.'; {_R_NAMES}": lambda n: _dotted(_without_x(n)),
    "they differ in leading zeros, or a spreadsheet took them for numbers": _as_number,
    "they differ in letter case and punctuation": lambda n: re.sub(r"[\W_]", "", n).casefold(),
}


def likely_cause(ours: Collection[str], theirs: Collection[str]) -> tuple[int, str]:
    """How many more ids one cause would explain, and a sentence on it (0 and "" for none)."""
    shared = set(ours) & set(theirs)
    left, right = ([n for n in side if n and n not in shared][:20_000] for side in (ours, theirs))
    explained = {}
    for cause, respell in _CAUSES.items():
        respelt = {respell(name): name for name in right}
        explained[cause] = [(n, respelt[new]) for n in left if (new := respell(n)) in respelt]
    explained["one file adds something to the end of each id"] = [
        *_extended(left, right),
        *((long, short) for short, long in _extended(right, left)),
    ]
    cause, pairs = max(explained.items(), key=lambda item: len(item[1]))
    if not pairs:
        return 0, ""
    return len(pairs), f" Likely cause, as in {' and '.join(map(quote, pairs[0]))}: {cause}."


def _extended(short: list[str], long: list[str]) -> list[tuple[str, str]]:
    """Pairs such as 'S1' and 'S1_L001'."""
    ordered = sorted(long)
    pairs = []
    for name in short:
        for start in (f"{name}_", f"{name}.", f"{name}-"):
            at = bisect_left(ordered, start)
            if at < len(ordered) and ordered[at].startswith(start):
                pairs.append((name, ordered[at]))
                break
    return pairs
