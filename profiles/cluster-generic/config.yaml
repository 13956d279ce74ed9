# Any other scheduler, through snakemake-executor-plugin-cluster-generic. See docs/running.md.
executor: cluster-generic
jobs: 100  # the most that wait or run at once
local-cores: 2  # for the trivial rules, which stay on the submitting host
retries: 2  # each attempt asks for more memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60  # seconds for a shared file system to show a job's files

# Set your scheduler's commands here in a copy, or as options of the same names. The job script
# is appended to the submit command, which must print the job's id. `runtime` is in minutes.
# cluster-generic-submit-cmd: submit --cpus {threads} --mb {resources.mem_mb} --minutes {resources.runtime}

# Given a job's id, this prints running, success or failed. Without it, a job that the scheduler
# kills is never noticed, and so never retried.
# cluster-generic-status-cmd: status
# cluster-generic-cancel-cmd: cancel
