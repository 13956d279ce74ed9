"""Time the screening kernel beside statsmodels + scikit-learn and R, in one run on one core.

    python benchmarks/kernel.py

All sides compute the AUC of a pair and nothing else. They take turns for several rounds, so
that a busy spell hits all alike, and each side's median CPU time is reported.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from sklearn.metrics import roc_auc_score
from statsmodels.discrete.discrete_model import MNLogit
from threadpoolctl import threadpool_limits

from data import baxter_design, cpu_seconds, hardware
from otusep._files import write_columns
from otusep._records import Design, Floats
from otusep._separability.pairs import count_pairs, members
from otusep._separability.screen import pair_aucs, score_pairs

ROUNDS = 5
SLOW_PAIRS = 100


def statsmodels_loop(design: Design, ratios: Floats) -> Floats:
    aucs = []
    for z in ratios.T:
        x = np.column_stack([np.ones(len(z)), z, design.covariates])
        fitted = MNLogit(design.labels, x).fit(disp=False).predict()
        fitted = fitted if fitted.shape[1] > 2 else fitted[:, 1]
        aucs.append(roc_auc_score(design.labels, fitted, multi_class="ovo"))
    return np.array(aucs)


def r_seconds(design: Design, ratios: Floats) -> float:
    if not shutil.which("Rscript"):
        return np.nan
    columns = {"class": design.labels}
    for prefix, matrix in (("x", design.covariates), ("z", ratios)):
        columns |= {f"{prefix}{j}": column for j, column in enumerate(matrix.T)}
    with tempfile.TemporaryDirectory() as folder:
        write_columns(table := Path(folder, "samples.tsv"), columns)
        script = Path(__file__).with_suffix(".R")
        return float(subprocess.check_output(["Rscript", script, table], text=True).split()[0])


def compare(name: str, design: Design) -> None:
    m = len(design.otus)
    span = range(count_pairs(m))
    chosen = np.random.default_rng(0).choice(len(span), SLOW_PAIRS, replace=False)
    first, second = members(m, chosen)
    ratios = (design.clr[:, first] - design.clr[:, second]).round(9)
    ours, _ = pair_aucs(design.screen(), span)
    difference = np.abs(ours[chosen] - statsmodels_loop(design, ratios)).max()
    rounds = [
        (
            cpu_seconds(lambda: pair_aucs(design.screen(), span)) / len(span),
            cpu_seconds(lambda: score_pairs(design, span)) / len(span),
            cpu_seconds(lambda: statsmodels_loop(design, ratios)) / SLOW_PAIRS,
            r_seconds(design, ratios),
        )
        for _ in range(ROUNDS)
    ]
    kernel, detailed, python, r = map(median, zip(*rounds, strict=True))
    print(
        f"| {name} | {kernel * 1e6:.1f} µs | {python * 1e3:.1f} ms, {python / kernel:,.0f}× "
        f"| {r * 1e3:.1f} ms, {r / kernel:,.0f}× | {detailed * 1e6:.1f} µs | {difference:.0e} |",
        flush=True,
    )


def main() -> None:
    print(f"{hardware()}\n")
    print("| Baxter | otusep | statsmodels | R | otusep with variances | largest difference |")
    print("| --- " * 6 + "|")
    compare("model D", baxter_design("D"))
    compare("model A", baxter_design("A"))
    two = {"rest": ["normal", "adenoma"], "cancer": ["cancer"]}
    compare("two classes, no covariates", baxter_design("A", two))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
