"""Each sample's total amount, which turns its shares into amounts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import find_label, suggestion, warn_left_out
from otusep._base.records import Floats
from otusep._design.covariates import numbers
from otusep._design.subset import taxa_named, without_features, without_samples
from otusep._read.study import Study


def measured_loads(cells: Sequence[str], samples: Sequence[str], where: str) -> Floats:
    fix = "Give each load as a positive number, not as its logarithm, or empty the cell."
    loads = numbers(cells, samples, where, fix)
    if loads.min() <= 0:
        raise InputError(
            f"{where} has {loads.min():g} for sample {samples[int(loads.argmin())]!r}. {fix}"
        )
    return loads


def without_spikes(study: Study, names: Sequence[str]) -> tuple[Study, dict[str, float]]:
    """The study of the other features, and each sample's value in the spike-ins."""
    if not names:
        return study, {}
    spikes: set[str] = set()
    for name, features in taxa_named(study, names).items():
        if exact := find_label(name, study.features):
            features = [exact]
        if not features:
            raise InputError(
                f"{study.abundance_name}: there is no feature {name!r}. "
                f"{suggestion(name, study.features)} Check `spike_in`."
            )
        spikes.update(features)
    found = study.values[:, np.isin(study.features, list(spikes))].sum(axis=1)
    by_sample = dict(zip(study.samples, found.tolist(), strict=True))
    unseen = np.flatnonzero(found == 0).tolist()
    why = "with no spike-in reads, whose amounts are not known"
    said = warn_left_out(study.abundance_name, [study.samples[row] for row in unseen], why)
    study = without_samples(study, dict.fromkeys(unseen, "no spike-in reads"))
    study = without_features(study, dict.fromkeys(sorted(spikes), "it is a spike-in"))
    return replace(study, warnings=[*study.warnings, *said]), by_sample
