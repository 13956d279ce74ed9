# The arguments of `otusep.associate` for six simulated studies. Each has a folder with its
# inputs, and with the table that the released code gave for them.
two_classes: {outcome: group, prior: prior.tsv}  # the second class is four times as shallow
three_classes: {outcome: group, classes: [control, mild, severe]}  # proportions
covariates: {outcome: group, covariates: [age, site]}
subjects: {outcome: group, subject: person}  # controls seen once or twice, others before and after
continuous: {outcome: ph, outcome_type: continuous}  # levels, not reads; depth falls with pH
pooled: {outcome: group, study: site, prior: prior.tsv}  # one study lacks a class
