"""The fonts of the figures."""

import tempfile
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from fontTools import subset  # type: ignore[import-untyped]
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path

from otusep._base.records import Floats

FONT = "DejaVu Sans"
USUAL_LETTERS = [*map(chr, range(ord(" "), ord("~") + 1)), *"…–−×±²λ"]
_OUTLINE_SIZE = 1000  # so large that rounding to the font engine's grid does not show


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """It is removed when the process ends."""
    return tempfile.TemporaryDirectory(prefix="otusep-font-")


@cache
def usual_letters() -> str:
    """The name of a font that is ours cut to the usual letters, without hints or kerning.

    Matplotlib parses a whole font for each PDF that embeds it, which takes three times as long as
    all else in that file. Other letters still come from the whole font.
    """
    options = subset.Options(hinting=False, layout_features=[], notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    name, path = f"{FONT} Basic", str(Path(_folder().name) / "basic.ttf")
    with subset.load_font(str(font_manager.findfont(FONT)), options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(USUAL_LETTERS))
        cutter.subset(font)
        subset.save_font(font, path, options)
    font_manager.fontManager.ttflist.insert(0, font_manager.FontEntry(path, name=name))
    return name


@cache
def _letter(letter: str) -> tuple[Floats, Any, float]:
    """Its outline's vertices and codes, and how far it moves the next letter, at the size 1."""
    font = font_manager.get_font(font_manager.findfont(usual_letters()))
    font.set_size(_OUTLINE_SIZE, 72)
    advance = font.load_char(ord(letter)).linearHoriAdvance / 2**16
    vertices, codes = font.get_path()
    return vertices / _OUTLINE_SIZE, codes, advance / _OUTLINE_SIZE


@lru_cache(1024)
def outline(text: str) -> Outline | None:
    """Of a text in the usual letters, at the size 1. It is quicker to fill than to typeset."""
    if not text.strip() or not set(text) <= set(USUAL_LETTERS):
        return None
    vertices, codes, advances = zip(*map(_letter, text), strict=True)
    points = np.concatenate(vertices)
    points[:, 0] += np.repeat(np.cumsum([0, *advances[:-1]]), list(map(len, vertices)))
    return Outline(points, np.concatenate(codes))


def extent(text: str, font: FontProperties) -> tuple[float, float, float]:
    """Its width, height and descent, in points."""
    if (letters := outline(text)) is None:
        return text_to_path.get_text_width_height_descent(text, font, False)
    size, heights = font.get_size_in_points(), np.asarray(letters.vertices)[:, 1]
    width = sum(_letter(letter)[2] for letter in text)
    return size * width, size * np.ptp(heights), -size * heights.min()


def other_fonts(letters: set[str]) -> tuple[list[str], set[str]]:
    """The installed fonts that fill the gaps in matplotlib's own, and the letters none has."""
    families: list[str] = []
    missing = _absent(FT2Font(font_manager.findfont(FONT)), set(filter(str.isprintable, letters)))
    for path in sorted(font_manager.findSystemFonts()) if missing else ():
        try:
            font = FT2Font(path)
            if (rest := _absent(font, missing)) == missing:
                continue
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):  # a font that matplotlib cannot use, such as a bitmap one
            continue
        families.append(font.family_name)
        if not (missing := rest):
            break
    return families, missing


def _absent(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
