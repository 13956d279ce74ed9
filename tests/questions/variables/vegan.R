# Prints the reference values of test_variance.py: Rscript vegan.R
suppressMessages(library(vegan))
options(digits = 9)
set.seed(1)
study <- read.delim("../community/made_up.tsv", row.names = 1)
counts <- study[startsWith(names(study), "otu")]
i <- seq_len(nrow(study))
study$ph <- sin(i) + log1p(counts[[1]]) / 2
study$salt <- ifelse(i %% 9 == 0, NA, cos(2 * i) + study$ph)
study$soil <- c("clay", "loam", "sand")[1 + (i %/% 2) %% 3]

full <- study[!is.na(study$salt), ]
d <- vegdist(counts[rownames(full), ])
print(adonis2(d ~ age + group + ph + salt + soil, full, 19999, by = "margin")[, c(3, 5)], digits = 8)
for (name in c("group", "ph", "salt", "soil")) {
  own <- study[!is.na(study[[name]]), ]
  fit <- adonis2(reformulate(c("age", name), "vegdist(counts[rownames(own), ])"), own, 19999, by = "terms")
  cat(name, fit$R2[2], fit$P[2], "\n")
}
fit <- dbrda(d ~ ph + salt + soil + Condition(age), full)
cat("explained", fit$CCA$eig[1:2] / fit$tot.chi, "\n")
print(fit$CCA$biplot[, 1:2])
print(fit$CCA$wa[1:4, 1:2] %*% diag(sqrt(fit$CCA$eig[1:2])) * fit$adjust)
cat("vegan", format(packageVersion("vegan")), "\n")
