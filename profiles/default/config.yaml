# Snakemake applies this to every run. Its ILP scheduler gains nothing for jobs of one core each,
# and the solver that comes with it does not start on Apple silicon without Rosetta.
scheduler: greedy
