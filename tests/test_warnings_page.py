"""docs/warnings.md has a row for each code in the package, and no other."""

import ast
import re

from project import ROOT

MAKERS = {
    "Notice",
    "Notice.of",
    "advise",
    "leave_open",
    "notes.warn",
}  # their first argument is a code
HYPHENATED = re.compile(r"[a-z]+(-[a-z]+)+")


def codes_in(source):
    """Some codes reach their notice through a variable, so any hyphenated word there counts."""
    nodes = list(ast.walk(ast.parse(source)))
    calls = [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) in MAKERS]
    firsts = [call.args[0] for call in calls]
    codes = {first.value for first in firsts if isinstance(first, ast.Constant)}
    if not all(isinstance(first, ast.Constant) for first in firsts):
        texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant))
        codes.update(filter(HYPHENATED.fullmatch, texts))
    return codes


def test_the_page_and_the_code_agree():
    sources = (ROOT / "scripts" / "otusep").rglob("*.py")
    in_code = {code for path in sources for code in codes_in(path.read_text(encoding="utf-8"))}
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", page)
    on_page = [code for cell in first_cells for code in re.findall(r"`(.+?)`", cell)]
    assert sorted(on_page) == sorted(in_code)
