# cv.glmnet on the explicit design of all log-ratios. signature.py runs this.
# Usage: Rscript signature.R FOLDER, which holds clr.tsv and samples.tsv (label, fold).
suppressMessages(library(glmnet))
folder <- commandArgs(trailingOnly = TRUE)[1]
clr <- as.matrix(read.delim(file.path(folder, "clr.tsv"), header = FALSE))
samples <- read.delim(file.path(folder, "samples.tsv"))

pairs <- combn(ncol(clr), 2)
ratios <- clr[, pairs[1, ]] - clr[, pairs[2, ]]
labels <- factor(samples$label)
family <- if (nlevels(labels) == 2) "binomial" else "multinomial"

time <- system.time(
  fit <- cv.glmnet(ratios, labels, family = family, alpha = 0.9, foldid = samples$fold + 1)
)
write.table(
  data.frame(
    lambda = fit$lambda, deviance = fit$cvm, se = fit$cvsd,
    lambda_min = fit$lambda.min, lambda_1se = fit$lambda.1se,
    cpu_seconds = time[["user.self"]] + time[["sys.self"]],
    version = as.character(packageVersion("glmnet"))
  ),
  file.path(folder, "glmnet.tsv"),
  sep = "\t", quote = FALSE, row.names = FALSE
)
