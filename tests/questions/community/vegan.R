# Prints the reference values of test_community.py: Rscript vegan.R
suppressMessages(library(vegan))
set.seed(1)
study <- read.delim("made_up.tsv", row.names = 1)
counts <- study[startsWith(names(study), "otu")]

show <- function(name, terms, rows = TRUE, strata = NULL) {
  for (d in list(vegdist(counts[rows, ]), vegdist(counts[rows, ], "aitchison", pseudocount = 0.5))) {
    fit <- adonis2(reformulate(terms, "d"), study[rows, ], 19999, by = "terms", strata = strata)
    cat(name, attr(d, "method"), sprintf("%.8f", fit$R2[length(terms)]), fit$P[length(terms)], "\n")
    cat("  F", fit$F[length(terms)], "df", fit$Df[length(terms) + 0:1], "\n")
  }
}
show("three classes", "group")
show("two of them", "group", study$group != "c")
show("a covariate", c("age", "group"))
show("pairs", "visit", strata = study$pair)
show("studies", c("site", "group"), strata = study$site)
show("interaction", c("visit", "site", "visit:site"))

spread <- betadisper(vegdist(counts), study$group, "centroid", bias.adjust = TRUE)
cat("mean square", sprintf("%.8f", tapply(spread$distances^2, study$group, mean)), "\n")
cat("shannon", sprintf("%.8f", diversity(counts)[1:3]), "richness", specnumber(counts)[1:3], "\n")
cat("axis 1", sprintf("%.8f", cmdscale(vegdist(counts))[1:3, 1]), format(packageVersion("vegan")), "\n")
cat("stress", metaMDS(vegdist(counts), trace = 0)$stress, "\n")
