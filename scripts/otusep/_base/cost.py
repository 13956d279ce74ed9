"""How long a question takes to answer, so that its job can be planned before it runs."""

from collections.abc import Callable
from typing import NamedTuple


class Size(NamedTuple):
    """A model's size, as far as a question's time depends on it."""

    samples: int
    cells: int  # samples × taxa
    pairs: int  # of taxa
    scores: int  # the classes, and 2 for any other outcome
    tests: int  # taxa × comparisons: the rows of associations.tsv


class Cost(NamedTuple):
    """The seconds of a question's job, beyond its start, on the machine of `_workflow.plan`."""

    rule: str  # the workflow's name for the job
    usual: Callable[[Size], float]
    at_risk: Callable[[Size], float] = lambda size: 0.0  # more, depending on what the job finds
