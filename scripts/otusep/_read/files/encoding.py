"""Tell which encoding turns a file's bytes into text."""

import codecs
import io
import math
import re

from charset_normalizer import from_bytes

from otusep._base.errors import InputError
from otusep._read.files.source import Source
from otusep._read.study import Notes, examples, quote

# In these, every separator and line end has a zero byte.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_WINDOWS = "cp1252"  # what Excel writes in western Europe and the Americas
_ACCENTED_WORD = re.compile(r"[\w-]{0,20}[^\x00-\x7f][^\s,;\"]{0,20}")
_RESAVE = "Save it as UTF-8, or set `input.encoding` (such as cp1250, mac_roman or gbk)."
_NO_TEXT = (
    "its encoding is not UTF-8, or not throughout, or it is damaged or not a table in any known "
    f"format. {_RESAVE}"
)


def choose_encoding(source: Source, given: str | None, notes: Notes) -> str:
    """Choose Unicode where it fits, else the `given` encoding, else Windows-1252 with a warning.

    So one setting serves a mix of files.
    """
    sample = _take_sample(source)
    encoding = _find_best_fit(sample)
    if given and encoding in (None, _WINDOWS):
        _check_text(source, given, f"it is not {given} text. {_RESAVE}")
        return given
    if encoding is None:
        raise InputError(f"{source.name}: {_NO_TEXT}")
    _check_text(source, encoding, _NO_TEXT)
    if encoding == _WINDOWS:
        words = dict.fromkeys(_ACCENTED_WORD.findall(sample.decode(_WINDOWS)))
        notes.warn(
            "file-format",
            source.name,
            "it is not UTF-8 and was read as Windows-1252, which gives {words}. If any is "
            "misspelt, save it as UTF-8 or set `input.encoding`.",
            words=examples(words),
        )
    return codecs.lookup(encoding).name


def _find_best_fit(sample: bytes) -> str | None:
    """Find the encoding that decodes the sample, and UTF-8 whenever that does.

    The library ranks by how much a text looks like a language, which a table does not.
    """
    candidates = _WIDE if b"\0" in sample else ["utf_8", _WINDOWS]
    matches = from_bytes(sample, cp_isolation=candidates, threshold=math.inf)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return "utf_8" if "utf_8" in fitting else next(iter(fitting), None)


def _take_sample(source: Source) -> bytes:
    """Take the first block that is not plain ASCII, or else the first, without cutting a letter."""
    with source.open() as stream:
        first = block = stream.read(1 << 16)
        while block and block.isascii():
            block = stream.read(1 << 16)
        while not block[-4:].isascii() and (more := stream.read(256)):
            block += more
    return block or first


def _check_text(source: Source, encoding: str, refusal: str) -> None:
    """Refuse a file that is not text in this encoding from start to end."""
    try:
        with io.TextIOWrapper(source.open(), encoding) as stream:
            while text := stream.read(1 << 20):
                if "\0" in text:
                    raise UnicodeError
    except UnicodeError as error:
        raise InputError(f"{source.name}: {refusal}") from error
    except LookupError as error:
        raise InputError(
            f"`input.encoding`: {quote(encoding)} is not an encoding. {_RESAVE}"
        ) from error
