"""Check a config file for what Snakemake's YAML reader would misread or fail to explain."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from otusep._base.errors import InputError

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_OTHER_BASE = re.compile(r"0\d+|\d+(:\d+)+")  # octal, and base 60


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path = path

    def _refuse(self, node: yaml.Node, problem: str) -> None:
        raise InputError(f"{self._path}, line {node.start_mark.line + 1}: {problem}")

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value == "<<":
                continue
            if key.value in lines:
                self._refuse(
                    key,
                    f"`{key.value}` is already set on line {lines[key.value]}, and only the last "
                    "would count. Keep one, or join the two.",
                )
            lines[key.value] = key.start_mark.line + 1
        return node

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        if node.tag.endswith(":int") and _OTHER_BASE.fullmatch(node.value):
            number = self.construct_yaml_int(node)
            if node.value.lstrip("0") != str(number).lstrip("0"):
                self._refuse(node, f'YAML reads {node.value} as {number}. Write "{node.value}".')
        return node


def check_config_file(path: Path) -> None:
    text = _decode(path)
    try:
        loader = _Loader(text, path)
        content = loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        lines = " to ".join(dict.fromkeys(str(mark.line + 1) for mark in marks))
        raise InputError(
            f"{path}, line {lines}: not valid YAML ({error.problem}). Indent with spaces, not "
            "tabs, and put single quotes around text with a backslash or any of `: # [ { * %`."
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: it has a control character. Remove it.") from None
    except InputError:
        raise
    except ValueError as error:  # such as 2024-13-01, which looks like a date
        raise InputError(f"{path}: a value cannot be read ({error}). Put it in quotes.") from None
    if not isinstance(content, dict):
        raise InputError(
            f"{path}: it has no `key: value` lines, with a space after the colon. "
            "`otusep init` drafts a config."
        )


def _decode(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read as a config ({error.strerror}). Correct the path; "
            "if it is a target, put it before `--configfile`."
        ) from None
    if content.startswith(_WIDE_MARKS) or b"\0" in content[:4]:
        raise InputError(f"{path}: it is saved as UTF-16 or UTF-32. Save it as UTF-8.")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: it is not UTF-8. Save it as UTF-8.") from None
