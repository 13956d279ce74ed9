"""The design of one model."""

from dataclasses import dataclass, replace
from typing import Any, Self

from otusep._base.records import Floats, Ints, Texts
from otusep._design.outcomes.base import Outcome, PairScreen


@dataclass(frozen=True)
class Design:
    """All that the statistics need for one model: n samples, m OTUs, p terms.

    Samples and OTUs are sorted by id, so nothing downstream depends on the files' order.
    """

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    terms: Texts  # (p,), such as "Age" or "Gender=m"
    clr: Floats  # (n, m)
    outcome: Outcome
    covariates: Floats  # (n, p), in the user's units, dummy-coded, without an intercept
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
    studies: Ints | None = None  # (n,), from 0; the last terms are then those of the studies

    @property
    def own_covariates(self) -> Floats:
        """Without the studies' terms."""
        others = 0 if self.studies is None else self.studies.max()
        return self.covariates[:, : len(self.terms) - others]

    @property
    def labels(self) -> Ints:
        return self.outcome.labels

    @property
    def groups(self) -> Texts:
        return self.outcome.groups

    def screen(self, trained: PairScreen | None = None) -> PairScreen:
        return self.outcome.screen(self.clr, self.covariates, trained=trained)

    def with_otus(self, columns: Any) -> Self:
        return replace(self, otus=self.otus[columns], clr=self.clr[:, columns])
