"""Speed and memory of the signature, in CPU time on one core.

    python benchmarks/signature.py glmnet   # beside cv.glmnet on Baxter; needs R with glmnet
    python benchmarks/signature.py baxter   # the whole estimate, nested AUC included, models A to D
    python benchmarks/signature.py memory   # the whole estimate on 3,000 OTUs × 500 samples

It exits with an error if a target is missed.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from data import baxter_design, hardware
from otusep._base.storage import read_rows, write_columns
from otusep._model.design import Design
from otusep._model.folds import draw_folds
from otusep._model.outcomes.classes import Classes
from otusep._prepare.imputation import clr, impute
from otusep._questions.signature.fit import estimate_signature
from otusep._questions.signature.likelihood import Observations
from otusep._questions.signature.selection import choose_and_fit
from otusep._questions.signature.solver import Solver
from otusep._workflow.example import Population

SPEED_UP = 10
MEMORY_BYTES = 2e9
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def peak_bytes(who: int = resource.RUSAGE_SELF) -> int:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def compile_kernels() -> None:
    start, labels = time.process_time(), np.arange(20) % 2
    values = np.random.default_rng(0).normal(size=(20, 5))
    solver = Solver(Observations(values, Classes.numbered(labels), values[:, :0], labels), 0.9)
    solver.fit(solver.lambda_max / 2)
    print(f"Compiling or loading the kernels: {time.process_time() - start:.1f} s, not counted")


def observed(design: Design) -> Observations:
    outcome = Classes.numbered(design.labels)
    return Observations(design.clr, outcome, design.covariates, design.subjects)


def against_glmnet(design: Design, folder: Path) -> bool:
    """Both sides cross-validate on the same ten folds and fit all samples."""
    folds = draw_folds(design.labels, design.subjects, 10, np.random.default_rng(1))
    start = time.process_time()
    curve = choose_and_fit(observed(design), 0.9, "1se", folds).curve
    seconds = time.process_time() - start
    assert curve is not None

    np.savetxt(folder / "clr.tsv", design.clr, delimiter="\t")
    write_columns(folder / "samples.tsv", {"label": design.labels, "fold": folds})
    script = Path(__file__).with_suffix(".R")
    subprocess.run(["Rscript", script, folder], check=True, env=os.environ | ONE_THREAD)
    rows = read_rows(folder / "glmnet.tsv")
    theirs = [float(rows[0][name]) for name in ("cpu_seconds", "lambda_min", "lambda_1se")]
    ours = [seconds, curve.lambda_min, curve.lambda_1se]
    gap = max(abs(float(r["deviance"]) - d) for r, d in zip(rows, curve.deviance, strict=False))

    line = "{}: {:.1f} s, λ min {:.6f}, λ 1se {:.6f}, {} values of λ, peak {:.2f} GB"
    name, r_peak = f"glmnet {rows[0]['version']}", peak_bytes(resource.RUSAGE_CHILDREN)
    print(", ".join(design.groups))
    print(line.format("otusep", *ours, len(curve.lambdas), peak_bytes() / 1e9))
    print(line.format(name, *theirs, len(rows), r_peak / 1e9))
    print(f"{theirs[0] / seconds:.0f} times as fast; the curves differ by at most {gap:.1e}")
    return theirs[0] >= SPEED_UP * seconds and np.allclose(ours[1:], theirs[1:], rtol=1e-6)


def estimate(name: str, design: Design) -> None:
    start = time.process_time()
    result = estimate_signature(*observed(design), alpha=0.9, rule="1se", folds=10, seed=1)
    seconds = time.process_time() - start
    print(f"{name}: {seconds:.1f} s, peak {peak_bytes() / 1e9:.2f} GB.", result.statement)
    for note in result.notes:
        print(note)


def simulated(n: int, m: int) -> Design:
    """Three classes, and the first m OTUs that are seen in three samples or more."""
    cohort = Population(otus=m + m // 10, planted=10).draw(n, np.random.default_rng(1))
    counts = cohort.counts[:, (cohort.counts > 0).sum(axis=0) >= 3][:, :m]
    return Design(
        samples=np.arange(n).astype(str),
        otus=np.arange(m).astype(str),
        terms=np.array(["age", "gender", "medication"]),
        clr=clr(impute(counts.astype(float)).composition),
        outcome=Classes.numbered(cohort.labels),
        covariates=cohort.covariates,
        subjects=cohort.subjects,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["glmnet", "baxter", "memory"])
    parser.add_argument("--binary", action="store_true", help="cancer against the rest")
    arguments = parser.parse_args()
    classes = {"rest": ["normal", "adenoma"], "cancer": ["cancer"]} if arguments.binary else None
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        compile_kernels()
        if arguments.what == "glmnet":
            if not against_glmnet(baxter_design("A", classes), Path(scratch)):
                sys.exit(f"Less than {SPEED_UP} times as fast, or another λ.")
        elif arguments.what == "baxter":
            for model in "ABCD":
                estimate(f"Model {model}", baxter_design(model, classes))
        else:
            design = simulated(500, 3000)
            estimate("{} samples × {} OTUs".format(*design.clr.shape), design)
            if peak_bytes() >= MEMORY_BYTES:
                sys.exit("More than 2 GB.")


if __name__ == "__main__":
    main()
