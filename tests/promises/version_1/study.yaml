# A SIMULATED study that sets every key of format version 1. Release e74a3f7 wrote results/ from it.
abundance: counts.tsv
metadata: samples.tsv
taxonomy: taxa.tsv
outcome: group
classes: [b, a, c]
subject: person
models: {plain: [], adjusted: [age, sex]}
rank: otu
results: results
seed: 7
input: {label: null, abundance_sheet: null, metadata_sheet: null, taxonomy_sheet: null,
  sample_column: sample, samples_in: rows, encoding: utf-8, decimal: ".", values: counts,
  table_rank: null, exclude_features: [otu09], categorical: [sex]}
filter: {min_total: 5, min_samples: 4, min_prevalence: 0.1}
screen: {pairs_per_shard: auto, job_minutes: 5, k_max: 8}
variance: {method: hanley, rho: estimate, rho_scope: all, confidence: 0.9}
bootstrap: {replicates: 10, per_job: auto, stratified: true}
permutation: {replicates: 19, per_job: auto}
cross_validation: {folds: 3, repeats: 2}
signature: {enabled: true, alpha: 0.8, lambda: min, folds: 3}
figures: {vector_format: svg}
validation:
  other:
    abundance: other_counts.tsv
    metadata: other_samples.tsv
    taxonomy: taxa.tsv
    outcome: group
    classes: {a: [a]}
    subject: person
    input: {sample_column: sample}
    columns: {age: years}
    levels: {sex: {male: m, female: f}}
