"""The per-taxon test warns once for each cause."""

import warnings

import numpy as np
import pandas as pd

from otusep import associate


def warned(logs, columns, **settings):
    """The warnings of a study with these log amounts, by their codes."""
    rng, samples = np.random.default_rng(0), pd.DataFrame(columns).rename(index="s{:03}".format)
    amounts = np.exp(logs)
    counts = rng.multinomial(8000, amounts / amounts.sum(axis=1, keepdims=True))
    counts = pd.DataFrame(counts, samples.index).add_prefix("t")
    with warnings.catch_warnings(record=True, action="always") as caught:
        associate(counts, samples, "arm", confounders={"enabled": False}, **settings)
    return [(getattr(each.message, "code", "raw"), str(each.message)) for each in caught]


def trial(person, week):
    return {"person": person, "week": week, "arm": np.array(["control", "drug"])[person % 2]}


def test_a_doubtful_reference_is_named_once_for_all_terms_and_visits():
    rng, (person, week) = np.random.default_rng(1), np.divmod(np.arange(120), 4)
    logs = rng.normal(0, 0.3, (120, 30)) + np.outer(person % 2 * (week > 0), np.linspace(-3, 3, 30))
    found = warned(logs, trial(person, week), time="week", subject="person")
    (said,) = (text for code, text in found if code == "doubtful-reference")
    assert (
        "in 'drug vs control at 1', 'drug vs control at 2' and 5 more." in said and "`load`" in said
    )


def test_a_trial_that_dwindles_gets_one_warning_of_its_size():
    person, week = np.divmod(np.arange(40), 5)
    came = person < np.array([8, 8, 8, 6, 1])[week]
    logs = np.random.default_rng(1).normal(0, 0.5, (came.sum(), 30))
    found = warned(logs, trial(person[came], week[came]), time="week", subject="person")
    scarce = {"few-subjects", "borrowed-null", "contrast-not-tested", "empty-cell"}
    (said,) = (text for code, text in found if code in scarce)
    assert "vast change" in said and "No test of" in said and "no samples" in said
