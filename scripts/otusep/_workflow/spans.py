"""Ranges of pairs or replicates in file names: `0-50` is 0 to 49."""

PATTERN = r"\d+-\d+"


def label(span: range) -> str:
    return f"{span.start}-{span.stop}"


def parse(text: str) -> range:
    start, stop = text.split("-")
    return range(int(start), int(stop))
