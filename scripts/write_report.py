import sys

sys.path.insert(0, snakemake.scriptdir)  # before any installed copy of the package

from otusep._steps.report import report
from otusep._steps.runner import run

run(report, snakemake)
