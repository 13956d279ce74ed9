"""An abundance table as it is in its file, whatever the format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Table:
    name: str
    samples: list[str]
    features: list[str]
    values: sparse.csr_array  # (samples, features)
    # What else the file says about the features, such as taxonomy: a cell for each feature.
    annotations: dict[str, list[str]] = field(default_factory=dict)

    def with_features(self, kept: Sequence[int]) -> "Table":
        if len(kept) == len(self.features):
            return self
        return replace(
            self,
            features=[self.features[j] for j in kept],
            values=self.values[:, np.array(kept, dtype=int)],
            annotations={name: [c[j] for j in kept] for name, c in self.annotations.items()},
        )

    def with_samples(self, kept: Sequence[int]) -> "Table":
        if len(kept) == len(self.samples):
            return self
        return replace(
            self,
            samples=[self.samples[i] for i in kept],
            values=self.values[np.array(kept, dtype=int)],
        )

    def locate(self, entry: int) -> tuple[str, str]:
        """The sample and the feature of `values.data[entry]`."""
        row = int(np.searchsorted(self.values.indptr, entry, side="right")) - 1
        return self.samples[row], self.features[self.values.indices[entry]]
