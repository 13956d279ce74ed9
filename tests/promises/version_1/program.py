"""A user's program that calls all of the API of release e74a3f7. It prints what it got, as JSON."""

import json
import warnings
from dataclasses import astuple

import pandas as pd

import otusep
from otusep import InputError, Result, SeparableSelector, separate

warnings.simplefilter("ignore")
counts, samples, taxa = (
    pd.read_csv(f"{name}.tsv", sep="\t", index_col=0) for name in ("counts", "samples", "taxa")
)
result = separate(
    abundance=counts,
    metadata=samples,
    outcome="group",
    covariates=["age", "sex"],
    taxonomy=taxa,
    classes={"well": ["a"], "ill": ["b", "c"]},
    subject="person",
    rank="genus",
    seed=3,
    input={"categorical": ["sex"]},
    filter={"min_samples": 4},
    screen={"k_max": 6},
    variance={"method": "delong"},
    bootstrap={"replicates": 5},
    permutation={"replicates": 19},
    cross_validation={"folds": 2},
)
copy = Result(*astuple(result)[:7])
selector = SeparableSelector(k="knee", filter={"min_prevalence": 0.2})
kept = selector.fit(counts, samples.group, covariates=samples.age.fillna(60)).transform(counts)
try:
    separate(counts, samples, "absent")
except InputError as error:
    refused = isinstance(error, ValueError)

printed = {
    "names": [name for name in ("InputError", "Result", "separate") if name in otusep.__all__],
    "refused": refused,
    "selected": copy.selected,
    "verdict": result.verdict,
    "summary": result.summary.drop(["otus", "ci_method", "verdict"]).astype(float).to_dict(),
    "words": result.summary[["otus", "ci_method", "verdict"]].to_dict(),
    **{
        name: getattr(result, name).to_dict("list")
        for name in ("ranking", "curve", "auc", "dropped")
    },
    "selector": {
        "k": int(selector.k_),
        "separability": selector.separability_,
        "scores": selector.scores_.tolist(),
        "support": selector.get_support().tolist(),
        "names": selector.get_feature_names_out().tolist(),
        "total": int(kept.sum()),
    },
}
print(json.dumps(printed))
