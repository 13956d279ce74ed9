# Time vegan. Arguments: a TSV of counts with a column `group`, and a folder for the results.
# Writes each result there as doubles, and prints its name with the CPU seconds that it took.
suppressPackageStartupMessages(library(vegan))
samples <- read.delim(commandArgs(TRUE)[1])
counts <- as.matrix(samples[names(samples) != "group"])
shares <- counts / rowSums(counts)

timed <- function(name, work) {
  seconds <- system.time(result <- work)
  writeBin(as.double(result), file.path(commandArgs(TRUE)[2], name))
  cat(name, seconds[["user.self"]] + seconds[["sys.self"]], "\n")
  invisible(result)
}

apart <- timed("bray_curtis", vegdist(shares))
timed("aitchison", vegdist(counts, "aitchison", pseudocount = 0.5))
timed("jaccard", vegdist(counts, "jaccard", binary = TRUE))
timed("permanova", adonis2(apart ~ group, samples["group"], permutations = 999)$R2[1])
timed("nmds", monoMDS(apart, cmdscale(apart))$stress)
