import sys

sys.path.insert(0, snakemake.scriptdir)  # before any installed copy of the package

from otusep._steps.replicates import replicate_shard
from otusep._steps.runner import run

run(replicate_shard, snakemake)
