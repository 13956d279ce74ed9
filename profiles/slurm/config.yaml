# Slurm, through snakemake-executor-plugin-slurm. See docs/running.md.
executor: slurm
jobs: 100  # the most that wait or run at once
local-cores: 2  # for the trivial rules, which stay on the submitting host
retries: 2  # each attempt asks for more memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60  # seconds for a shared file system to show a job's files

# For plain `snakemake`; choose sacct if your cluster has accounting. `otusep run` watches the jobs
# itself, with both commands.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Each rule asks for its own memory and time. Add what your site needs:
# default-resources:
#   slurm_account: my_project
#   slurm_partition: short
