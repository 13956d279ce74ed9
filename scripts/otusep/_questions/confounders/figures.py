"""The scan is a table, and has no figure."""

FIGURES: dict[str, object] = {}
