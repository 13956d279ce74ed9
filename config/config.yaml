# The built-in example: a SIMULATED cohort that the workflow generates. No real people are in it.
# Seven taxa are planted as markers of a class. Twenty more only follow age and medication, which
# also go with the diagnosis: model A mistakes some of those for markers, and the others do not.
#
# For your own study, write a file like this one (`otusep init` drafts it) and pass it with
# --configfile. Only abundance, metadata and outcome are required, and a file that sets them
# inherits nothing from this one. README.md in this folder describes every key.

abundance: resources/example/counts.tsv  # format and orientation are detected
metadata: resources/example/samples.tsv  # a row for each sample, matched to the table by id
taxonomy: resources/example/taxonomy.tsv  # optional: names for the OTUs
outcome: diagnosis  # the metadata column with the classes

# For a measurement, ordered levels, or a time with an `event` column:
# outcome_type: continuous

# The classes to compare, the reference first. Leave the key out for all of them, or merge:
#   classes: {healthy: [healthy], lesion: [adenoma, cancer]}
classes: [healthy, adenoma, cancer]

# Each model is one analysis, adjusted for the metadata columns that it lists. Adjust for what
# may drive both the class and the microbiome, and not for consequences of the class.
models:
  A: []
  B: [age]
  C: [age, gender]
  D: [age, gender, medication]

# With repeated or paired samples, name the column that identifies the person or animal.
# Without it such samples count as independent, and p-values and intervals are too small.
# subject: patient

# For a time course, a second factor, cages, subsets or measured loads, see docs/recipes.md.
# time: week
# keep: {site: stool}

# Sum the OTUs by lineage: fewer and better-filled features, comparable between studies.
# rank: genus

# The work grows with the square of the number of OTUs, so this is the first thing to raise
# when a run is too slow. This keeps the OTUs present in a tenth of the samples or more.
# filter: {min_prevalence: 0.1}

# If a warning says that depth is related to the outcome, thin the table before the screen.
# depth: match

# A predictor on a small panel of taxa, in place of all of them.
# predictor: {max_otus: 30}

# Each replicate repeats the whole screen. The smallest p_separability is 1 / (replicates + 1),
# so take more permutations for a paper. 0 turns either off.
# bootstrap: {replicates: 200}
# permutation: {replicates: 999}

# Test the selected OTUs on another study, with the coefficients frozen.
# validation:
#   other: {abundance: other_counts.tsv, metadata: other_samples.tsv}
