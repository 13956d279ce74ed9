import sys

sys.path.insert(0, snakemake.scriptdir)  # before any installed copy of the package

from otusep._workflow.steps.runner import run

run(snakemake)
