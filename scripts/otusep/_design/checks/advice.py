"""A warning together with the config keys that mend its cause."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import yaml

from otusep._base.notice import Notice


class Advice(NamedTuple):
    """A run shows the `notice`. `otusep init` sets the `keys`, and gives the `reason`."""

    notice: Notice
    keys: dict[str, Any]
    reason: str


def advise(
    code: str,
    found: str,
    remedy: str,
    keys: dict[str, Any],
    /,
    *,
    serious: bool = False,
    **values: Any,
) -> Advice:
    """`found` and `remedy` are templates. `{line}` in the remedy stands for the keys."""
    template = f"{{where}}: {found} {remedy}"
    notice = Notice.of(code, template, serious=serious, line=config_line(keys), **values)
    reason = str(Notice.of(code, found, **values))
    return Advice(notice, keys, reason[0].upper() + reason[1:])


def config_line(keys: Mapping[str, Any]) -> str:
    return " and ".join(f"`{key}: {as_yaml(value)}`" for key, value in keys.items())


def as_yaml(value: Any) -> str:
    """One line that reads back as `value`, whatever its text holds."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    if not isinstance(value, str) or _needs_no_quotes(value):
        return str(value)
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()


def _needs_no_quotes(text: str) -> bool:
    is_a_word = re.fullmatch(r"[\w/][\w./-]*", text) and not text[0].isdigit()
    return bool(is_a_word) and yaml.safe_load(text) == text
