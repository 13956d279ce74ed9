"""Numbers as people write them, and the ways to write that there is none."""

import re
from collections.abc import Iterable

_GAP = " \xa0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{_GAP}]\d{{3}})+)"
    return re.compile(rf"[+\-−]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("−", "-", "," + _GAP),
    ",": str.maketrans("−,", "-.", "." + _GAP),
}
_MISSING = re.compile(
    r"|NA|na|NaN|nan|NAN|NaT|<NA>|[.?]|#(N/A|NV|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)"
    r"|(?i:n/a|n\.a\.?|null|missing(:.*)?|restricted access"
    r"|not[ _](applicable|available|collected|provided|recorded))"
)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether it is a number with either decimal mark."""
    return cell.isdecimal() or any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def plain(cell: str, decimal: str) -> str | None:
    """The number with a decimal point and no thousands marks, or None if it is not one."""
    return cell.translate(_PLAIN[decimal]) if _NUMBER[decimal].fullmatch(cell) else None


def proven_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that allows just one: '0,5' does, '1,234' does not."""
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell.strip())]
            if len(fitting) == 1:
                return fitting[0]
    return None


def is_ambiguous(cell: str) -> bool:
    """Whether its value depends on the decimal mark, as that of '1,234' does."""
    return ("." in cell or "," in cell) and all(p.fullmatch(cell) for p in _NUMBER.values())
