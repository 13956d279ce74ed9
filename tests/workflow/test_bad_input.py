"""Bad input stops the real workflow with a message, before any heavy job.

Each stage that can refuse has a case or two. tests/read and tests/design have the many causes.
"""

import pytest

from project import SUMMARY, Project, frames

pytestmark = pytest.mark.slow
COUNTS, METADATA = frames()
NEGATIVE = COUNTS.copy()
NEGATIVE.loc["s007", "otu03"] = -4
CASES = {
    "negative": (NEGATIVE, METADATA, {}, ["counts.tsv", "negative", "s007"]),
    "one class": (COUNTS, METADATA.assign(group="a"), {}, ["samples.tsv", "class"]),
    "few samples": (COUNTS[:4], METADATA[:4], {}, ["samples.tsv", "sample"]),
    "few otus": (COUNTS.iloc[:, :2], METADATA, {}, ["counts.tsv", "OTU"]),
    "column": (COUNTS, METADATA, {"models": {"A": [], "B": ["agee"]}}, ["samples.tsv", "'age'"]),
    "fixes the class": (
        COUNTS,
        METADATA.assign(ward="ward " + METADATA.group),
        {"models": {"A": [], "B": ["ward"]}},
        ["samples.tsv", "ward", "class"],
    ),
    "key": (COUNTS, METADATA, {"bootstrp": {}}, ["study.yaml", "`bootstrap`"]),
    "braces": (COUNTS, METADATA, {"metadata": "s{v2}.tsv"}, ["s{v2}.tsv", "braces", "Rename"]),
    "no file": (COUNTS, METADATA, {"taxonomy": "taxa.tsv"}, ["taxa.tsv", "`taxonomy`"]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_message_names_the_file_and_the_cause(case, tmp_path):
    counts, metadata, config, words = CASES[case]
    project = Project(tmp_path, (counts, metadata), **config)
    printed = project.run(SUMMARY, "--keep-going", succeed=False)
    assert "Traceback" not in printed
    message = printed.rpartition("otusep error: ")[2].splitlines()[0]
    assert all(word in message for word in words), message
    logs = {log.stem for log in project.results.rglob("*.log") if log.parent.name != "compile"}
    assert logs <= {"read", "prepare", "design"}
