# Time R's way of scoring pairs. Arguments: a TSV with `class`, covariates `x*` and one
# log-ratio `z*` for each pair. Prints the CPU seconds per pair, then the AUCs.
suppressPackageStartupMessages({
  library(nnet)
  library(pROC)
})
samples <- read.delim(commandArgs(TRUE)[1])
samples$class <- factor(samples$class)
covariates <- grep("^x", names(samples), value = TRUE)
ratios <- grep("^z", names(samples), value = TRUE)

score <- function(ratio) {
  if (nlevels(samples$class) == 2 && !length(covariates)) {
    return(as.numeric(auc(samples$class, samples[[ratio]], quiet = TRUE)))
  }
  fit <- multinom(reformulate(c(ratio, covariates), "class"), samples, trace = FALSE)
  as.numeric(multiclass.roc(samples$class, fitted(fit))$auc)
}

invisible(score(ratios[1]))
seconds <- system.time(aucs <- vapply(ratios, score, 0))
cat((seconds[["user.self"]] + seconds[["sys.self"]]) / length(ratios), aucs, sep = "\n")
