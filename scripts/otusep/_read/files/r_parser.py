"""Parse one of R's files into named objects, with all their text as UTF-8. No R code runs."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR

from otusep._base.errors import InputError
from otusep._read.files.encoding import choose_encoding
from otusep._read.files.r_values import list_members, list_pairs, read_slots
from otusep._read.files.source import Source
from otusep._read.study import Notes

# Codes of R's serialize.c. rdata 1.1 stops at these, though none can hold a part of a study.
_MARKERS = (250, 252)  # the base namespace, and an unbound value, as fitted models have
_NAMED_ENVIRONMENTS = (247, 248)  # a persistent one, and an attached package
_WEAK_REFERENCE, _RAW = 23, 24  # Biostrings keeps a phyloseq object's sequences as raw vectors
_SKIPPED = (*_MARKERS, *_NAMED_ENVIRONMENTS, _WEAK_REFERENCE, _RAW)
_HAS_ATTRIBUTES = 0x200
_PLAIN_CONSTANTS = set(range(26)) - {2, 6, 21}  # in byte code, all but lists, calls and more code
_DIGITS = 15  # of as.character()


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Turn whatever a bad file causes, in the parser or after it, into a message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name}: it is damaged, or holds an R object that cannot be read "
            f"({type(error).__name__}: {str(error)[:100]}). Save the one object by itself with "
            "saveRDS(), or write its tables with write.csv()."
        ) from error


def load_objects(source: Source, encoding: str | None, notes: Notes) -> dict[str, RObject]:
    """Load the file's objects by name.

    The single object of an .rds file has none, unless it is a list of objects.
    """
    with source.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        is_workspace = stream.read(2) == b"RD"
        if is_workspace:
            stream.read(len(b"X3\nX\n"))
        parser = _Parser(memoryview(stream.read()))
        parsed = parser.parse_all()
    _recode(source.name, parser.unmarked, parsed.extra.encoding, encoding, notes)
    objects = list_pairs(parsed.object) if is_workspace else {"": parsed.object}
    for name, item in list(objects.items()):
        if item.info.type == RObjectType.VEC and list(read_slots(item)) == ["names"]:
            objects |= {f"{name}${n}".lstrip("$"): member for n, member in list_members(item)}
    return objects


class _Parser(ParserXDR):
    """Steps over what rdata cannot parse, and collects the strings that are not yet UTF-8."""

    def __init__(self, content: memoryview) -> None:
        expanders = {
            **DEFAULT_ALTREP_MAP,
            b"deferred_string": _spell_numbers_as_strings,
            b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
        }
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=expanders)
        self.unmarked: list[RObject] = []

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int is None or info_int in _PLAIN_CONSTANTS:  # then the object's flags come next
            word = self.file.read(4)
            if (flags := int.from_bytes(word)) & 0xFF in _SKIPPED:
                return self._skip(flags, references, bytecode_rep_list)
            self.file.seek(-len(word), io.SEEK_CUR)
        item = super().parse_R_object(references, bytecode_rep_list, info_int)
        if item.info.type == RObjectType.CHAR and item.value and not item.value.isascii():
            self._note_encoding(item)
        return item

    def _skip(self, flags: int, references: list[RObject], repeats: Any) -> RObject:
        kind, blank = flags & 0xFF, RObject(_make_info(RObjectType.RAW), None, None)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if kind in _NAMED_ENVIRONMENTS:
            self.parse_int()  # always 0
            for _ in range(self.parse_int()):
                self.parse_R_object(references, repeats)
        if kind in (*_NAMED_ENVIRONMENTS, _WEAK_REFERENCE):
            references.append(blank)  # later objects refer to earlier ones by their number
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references, repeats)
        return blank

    def _note_encoding(self, string: RObject) -> None:
        if string.info.gp & CharFlags.LATIN1:  # which R reads as Windows-1252
            string.value = string.value.decode("cp1252", "replace").encode()
        elif not string.info.gp & CharFlags.UTF8 or not _decodes(string.value, "utf-8"):
            self.unmarked.append(string)


def _make_info(kind: RObjectType) -> RObjectInfo:
    return RObjectInfo(kind, False, False, False, 0, 0)


def _decodes(content: bytes, encoding: str) -> bool:
    with suppress(UnicodeError, LookupError):
        content.decode(encoding)
        return True
    return False


def _recode(
    name: str, strings: list[RObject], declared: str | None, given: str | None, notes: Notes
) -> None:
    """Turn the strings that R left without a mark into UTF-8, as if they were one text file.

    Since R 3.6 the header declares the session's encoding. It comes before `given` if it fits.
    """
    if not strings:
        return
    text = b"\n" + b"\n".join(string.value for string in strings)
    together = Source(name, "text", (), len(text), lambda: io.BytesIO(text))
    known = declared if declared and _decodes(text, declared) else given
    encoding = choose_encoding(together, known, notes)
    for string in strings:
        string.value = string.value.decode(encoding).encode()


def _spell_numbers_as_strings(state: RObject) -> tuple[RObjectInfo, list[RObject]]:
    """Spell out as.character(numbers), which R stores as the numbers and the option `scipen`."""
    numbers, penalty = state.value[0].value.tolist(), int(state.value[1].value[0])
    spelt = (_as_character(number, penalty) for number in numbers)
    strings = [RObject(_make_info(RObjectType.CHAR), text.encode(), None) for text in spelt]
    return _make_info(RObjectType.STR), strings


def _as_character(number: float | None, penalty: int) -> str:
    """Write a number as R does: in scientific notation only if it is a double and shorter so."""
    if number is None or math.isnan(number):
        return ""
    if isinstance(number, int):
        return str(number)
    rounded = float(f"{number:.{_DIGITS}g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(fixed) > len(scientific) + penalty else fixed
