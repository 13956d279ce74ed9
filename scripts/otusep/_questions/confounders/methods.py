"""The scan's paragraph of the methods text."""

from otusep._base.methods import Methods
from otusep._base.wording import plural
from otusep._questions.confounders.scan import Scan


def describe(result: Scan, noun: str) -> Methods:
    """Say how the columns were scanned. There is nothing to say if none could be."""
    if not any(column.usable for column in result.columns):
        return Methods()
    return Methods(
        [
            "Each unused column of the sample sheet that could be a covariate was tried as one, "
            "except those that followed an index of the table's own diversity.",
            f"A column was named a suspect if it went with the outcome, went with the "
            f"{plural(noun)} beyond the outcome, and removed finds by shrinking their effects; or "
            "if it could hardly be told apart from the outcome without being a relative of it.",
            "This scan changed no model.",
        ]
    )
