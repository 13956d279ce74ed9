"""Choose the suspects to propose as covariates."""

from dataclasses import replace

from otusep._analysis.analysis import Analysis
from otusep._base.errors import InputError
from otusep._questions.confounders.scan import Scanned

# Rules of thumb.
MOST_ADDED = 3
LEAST_SAMPLES = 0.8  # a second column is added only if this share of the samples stays


def worth_adding(suspects: list[Scanned], analysis: Analysis) -> list[Scanned]:
    """The first few that the model would accept together. Of two that say the same, the first."""
    added: list[Scanned] = []
    n_samples = 0
    for suspect in suspects:
        try:
            wider = _with_column(analysis, suspect)
        except InputError:
            continue
        if wider.model.n_samples >= LEAST_SAMPLES * n_samples:
            analysis, n_samples = wider, wider.model.n_samples
            added.append(suspect)
        if len(added) == MOST_ADDED:
            break
    return added


def _with_column(analysis: Analysis, suspect: Scanned) -> Analysis:
    metadata = analysis.prepared.metadata
    cells = [None if cell in suspect.words else cell for cell in metadata[suspect.column]]
    prepared = replace(analysis.prepared, metadata=metadata | {suspect.column: cells})
    return replace(analysis, prepared=prepared).with_covariate(suspect.column, suspect.is_code)
