"""The fonts of the figures."""

import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset  # type: ignore[import-untyped]
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

FONT = "DejaVu Sans"
USUAL_LETTERS = [*map(chr, range(ord(" "), ord("~") + 1)), *"…–−×±²λ"]


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """Make a folder that is removed when the process ends."""
    return tempfile.TemporaryDirectory(prefix="otusep-font-")


@cache
def usual_letters() -> str:
    """Cut our font to the usual letters, without hints or kerning, and give the new font's name.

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


def other_fonts(letters: set[str]) -> tuple[list[str], set[str]]:
    """Find installed fonts that fill the gaps in matplotlib's own, and the letters none has."""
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
