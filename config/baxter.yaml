# The analysis of Alberich et al. on the colorectal cancer study of Baxter et al. (2016).
# The workflow fetches the three files and checks them by SHA-256.

abundance: resources/baxter/glne007.final.an.unique_list.0.03.subsample.0.03.filter.shared
metadata: resources/baxter/metadata.tsv
taxonomy: resources/baxter/glne007.final.an.unique_list.0.03.cons.taxonomy
results: results

# The paper's tables come from all 490 samples in three classes.
outcome: dx
classes: [normal, adenoma, cancer]

models:
  A: []
  B: [Age]
  C: [Age, Gender]
  D: [Age, Gender, Diabetes_Med]

# The settings behind the paper's intervals. For your own study keep the default, `joint`:
# with covariates, these intervals are too narrow.
variance:
  method: hanley
  rho: 0.1
  rho_scope: all
