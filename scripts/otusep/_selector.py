"""The selection as a scikit-learn step."""

import warnings
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_array, check_consistent_length
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from otusep._errors import InputError
from otusep._kernel.screen import Screen
from otusep._location import workflow_root
from otusep._prepare.cohort import prepare_study
from otusep._prepare.model import build_model
from otusep._read.study import Study
from otusep._stats.screening import pair_aucs, whole
from otusep._stats.selection import knee, select
from otusep._stats.triangle import count_pairs
from otusep._workflow.settings import load_config


class SeparableSelector(SelectorMixin, BaseEstimator):
    """Keep the separable OTUs of a table of counts or proportions, samples in rows.

    The filter, the imputation and the ranking use the training samples alone. Like any
    selector, `transform` returns the chosen columns unchanged.

    Args:
        k: "peak" for k̂, "knee" for the more inclusive cut, or how many OTUs to keep.
        filter: The config's `filter` section, such as `{"min_prevalence": 0.1}`.

    Attributes:
        scores_: Each column's mean AUC; NaN if the filter dropped it.
        k_: How many columns are kept.
        separability_: S_k at `k_`, on the training samples.
    """

    def __init__(
        self, k: Literal["peak", "knee"] | int = "peak", filter: dict[str, float] | None = None
    ) -> None:
        self.k = k
        self.filter = filter

    def fit(self, X: ArrayLike, y: ArrayLike, covariates: ArrayLike | None = None) -> Self:
        """`covariates` are numbers to adjust for, a row for each sample."""
        if self.k not in ("peak", "knee") and not (
            isinstance(self.k, Integral) and int(self.k) > 1
        ):
            raise InputError(f"k is {self.k!r}. Give 'peak', 'knee' or a whole number above 1.")
        table, labels = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64)
        check_non_negative(table, type(self).__name__)
        study = _as_study(sparse.csr_array(table), labels, covariates)
        user = {"abundance": "X", "metadata": "y", "outcome": "y", "filter": self.filter}
        thresholds = load_config(user, workflow_root(), type(self).__name__)["filter"]
        prepared = prepare_study(
            study, outcome="y", classes=None, subject=None, rank="otu", thresholds=thresholds
        )
        model = build_model(prepared, "model", list(study.metadata)[1:])
        for message in (*prepared.warnings, *model.warnings):
            warnings.warn(message, stacklevel=2)

        columns = model.design.otus.astype(int)
        auc, _ = pair_aucs(Screen(whole(model.design)), range(count_pairs(len(columns))))
        chosen = select(auc, None)
        if isinstance(self.k, str):
            self.k_ = chosen.k if self.k == "peak" else knee(chosen.curve, chosen.k)
        else:
            self.k_ = min(int(self.k), len(columns))
        self.separability_ = float(chosen.curve[self.k_ - 2])
        self.scores_ = np.full(table.shape[1], np.nan)
        self.scores_[columns] = chosen.scores
        self._support = np.isin(np.arange(table.shape[1]), columns[chosen.order[: self.k_]])
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self._support

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.positive_only = tags.input_tags.sparse = True
        return tags


def _as_study(table: sparse.csr_array, labels: NDArray[Any], covariates: ArrayLike | None) -> Study:
    """Rows and columns are named by their positions."""
    codes = np.unique(labels, return_inverse=True)[1]
    metadata: dict[str, list[str | None]] = {"y": [f"class {code}" for code in codes]}
    if covariates is not None:
        check_consistent_length(labels, covariates)
        values = check_array(covariates, ensure_2d=False, dtype=np.float64)
        for number, column in enumerate(values.reshape(len(labels), -1).T):
            metadata[f"covariate {number}"] = [repr(value) for value in column.tolist()]
    rows, columns = ([f"{i:0{len(str(size))}}" for i in range(size)] for size in table.shape)
    is_counts = bool((table.data == table.data.round()).all())
    return Study(rows, columns, table, is_counts, metadata, "X", "y")
