"""Measure texts, and make them fit. All lengths are in inches."""

from collections.abc import Iterable
from functools import cache

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from otusep._drawing.labels import shorten

POINTS_PER_INCH = 72
LEADING = 1.25  # from one line to the next, in font sizes
SHORTEST = 5  # letters, below which no text is cut


def line_height() -> float:
    return LEADING * rcParams["font.size"] / POINTS_PER_INCH


@cache
def _advance(letter: str) -> float:
    """Measure how far a letter moves the next one, in font sizes."""
    font = FontProperties(size=1)
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{letter}|", "||")
    )
    return with_it - without


def width_of(text: str) -> float:
    """Measure the longest line. Summing letters is much quicker than laying out each text."""
    longest = max(sum(map(_advance, line)) for line in text.split("\n"))
    return longest * rcParams["font.size"] / POINTS_PER_INCH


def height_of(text: str) -> float:
    return len(text.splitlines()) * line_height()


def widest(texts: Iterable[str]) -> float:
    return max(map(width_of, texts), default=0)


def tallest(texts: Iterable[str]) -> float:
    return max(map(height_of, texts), default=0)


def fitted(text: str, room: float) -> str:
    """Leave out the middle of a text, until it fits on one line."""
    length = len(text)
    while length > SHORTEST and width_of(shorten(text, length)) > room:
        length -= max(1, length // 20)
    return shorten(text, length)


def wrapped(text: str, room: float, most_lines: int = 3) -> str:
    """Break each line of a text between words, and shorten what is left for the last line."""
    lines = []
    for rest in text.splitlines():
        for _ in range(most_lines - 1):
            if width_of(rest) <= room:
                break
            end = _end_of_line(rest, room)
            lines.append(rest[:end].rstrip())
            rest = rest[end:].lstrip()
        lines.append(fitted(rest, room))
    return "\n".join(lines)


def _end_of_line(text: str, room: float) -> int:
    """Find the last break that fits: after a clause, a word or, failing that, within one."""
    most = 1
    while width_of(text[: most + 1]) <= room:
        most += 1
    if (clause := max(text.rfind(mark, 0, most + 1) for mark in ("; ", ", "))) > most // 2:
        return clause + 1
    after_space = text.rfind(" ", 0, most + 1) + 1
    if after_space and width_of(text[after_space:].split(" ")[0]) <= room:
        return after_space
    return max(text.rfind(mark, most // 2, most) for mark in " _-/;") + 1 or most
