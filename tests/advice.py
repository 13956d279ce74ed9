"""Run the per-taxon test on data frames, and follow the config lines of its warnings."""

import re
import warnings

import numpy as np
import pandas as pd
import yaml

from otusep import associate


def run(counts, sheet, outcome="group", **settings):
    """The table, and each warning's text by its code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = associate(counts, sheet, outcome, **settings)
    return table, {getattr(each.message, "code", ""): str(each.message) for each in caught}


def lines_in(message):
    """The `key: value` lines that a message offers, as a user would paste them.

    Of several answers to an open question, the first counts.
    """
    lines = [yaml.safe_load(line) for line in re.findall(r"`(\w+: [^`]+)`", str(message))]
    return {key: value for line in lines[::-1] for key, value in line.items()}


def with_lines(settings, lines):
    sections = {k: settings[k] | v for k, v in lines.items() if isinstance(settings.get(k), dict)}
    return settings | lines | sections


def simulate(sheet, seed=0, features=40, depth=20_000, noise=0.6, **effects):
    """Counts for the sheet. Each keyword gives the SD of the random effects of that column."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(0, 1, features) + rng.normal(0, noise, (len(sheet), features))
    for column, spread in effects.items():
        codes = pd.factorize(sheet[column])[0]
        logs += rng.normal(0, spread, (codes.max() + 1, features))[codes]
    shares = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    names = [f"otu{j:02}" for j in range(features)]
    return pd.DataFrame(rng.poisson(depth * shares), sheet.index, names)


def sheet_of(n, **columns):
    """Two classes, one after the other."""
    groups = np.repeat(["a", "b"], n // 2)
    return pd.DataFrame({"group": groups} | columns, [f"s{i:03}" for i in range(n)])
