# Writes every R file in this folder, from the made-up study of tests/read/reading.py:
#
#     Rscript write.R
#
# Last run with R 4.2.2 and its packages MultiAssayExperiment 1.24, bit64 4.0 and haven 2.5.
# It needs the locales zh_CN.GBK and ru_RU.CP1251, which `localedef` makes.
library(MultiAssayExperiment)
samples <- paste0("S-", 1:5)
counts <- matrix(
  c(10, 0, 3, 1200, 0, 7, 2, 40, 5, 5, 0, 2310, 81, 1, 9, 0, 2, 0, 66, 13), 4,
  dimnames = list(paste0("Otu", LETTERS[1:4]), samples)
)
group <- factor(c("sain", "sévère", "sain", "sévère", "sain"))
bmi <- c(20.5, 31.25, 18, 22.75, 27.5)

# Two experiments. The subjects, the map and each experiment are all in different orders.
subjects <- paste0("P", 1:5)
stool <- SummarizedExperiment(
  list(counts = counts),
  rowData = DataFrame(Phylum = paste0("P", rownames(counts))),
  colData = DataFrame(plate = 11:15, row.names = samples)
)
saliva <- 2 * counts[, c(2, 5, 4)]
colnames(saliva) <- c("S-1", "S-2", "S-3")
map <- DataFrame(
  assay = factor(rep(c("saliva", "stool"), c(3, 5))),
  primary = c("P4", "P2", "P2", rev(subjects)),
  colname = c("S-3", "S-1", "S-2", rev(samples))
)
described <- DataFrame(group = group, BMI = bmi, row.names = subjects)[c(3, 1, 5, 2, 4), ]
multi <- MultiAssayExperiment(list(stool = stool, saliva = saliva), described, map)
saveRDS(multi, "multi.rds")
save(multi, counts, file = "multi.RData")

# A sample sheet with columns that are more than a plain vector.
sheet <- data.frame(group = group, BMI = bmi, row.names = samples)
sheet$scaled <- scale(c(10, 10, 20, 30, 30))
sheet$tallied <- tapply(1:10, rep(1:5, 2), sum)
sheet$pc <- cbind(a = 1:5, b = 6:10)
sheet$visit <- data.frame(day = 21:25, site = factor(c(1, 2, 1, 2, 1)))
sheet$single <- list(1, 2, NULL, 4, 5)
sheet$several <- list(1, 2:3, 4, 5, 6)
sheet$reads <- bit64::as.integer64(c("3000000000", NA, "9007199254740993", "0", "-5"))
sheet$weight <- haven::labelled_spss(c(99, 60, 70, 80, 90), c(refused = 99), na_values = 99)
sheet$score <- haven::labelled_spss(c(1, -8, 3, -9, 5), na_range = c(-Inf, -1))
sheet$answer <- haven::labelled_spss(c("y", "n", "X", "y", "n"), na_values = "X")
sheet$smokes <- haven::labelled(c(1, 2, 3, 1, 2), c(never = 1, once = 2, now = 3))
sheet$whole <- as.character(c(100000L, NA, 3L, 4L, 5L))
sheet$real <- as.character(c(100000, NA, 0.1 + 0.2, 1 / 3, 123456))
sheet$taken <- as.POSIXct(
  c("2021-01-05 00:00", "2021-07-05 00:00", NA, "2021-07-05 23:30", "2021-07-06 00:00"),
  tz = "Europe/Paris"
)
sheet$born <- structure(c(0.75, -1, NA, 365, Inf), class = "Date")
saveRDS(sheet, "columns.rds")

# A workspace: the table among things that are no data. Its ids are numbers that R has yet to spell.
large <- bit64::as.integer64(counts)
attributes(large) <- c(attributes(large), attributes(counts))
numbered <- counts
rownames(numbered) <- as.character(c(1L, 20L, 99999L, 100000L))
others <- list(as.environment("package:stats"), .BaseNamespaceEnv, as.raw(1:3))
model <- glm(c(0, 1, 1, 1, 0) ~ bmi, family = binomial)
suppressWarnings(save(others, model, large, numbered, file = "workspace.RData"))

# As R before 4.2 wrote on Windows: the text has no mark, and the header names its encoding.
save_in_locale <- function(words, encoding, locale, file) {
  native <- iconv(words, "UTF-8", encoding, mark = FALSE)
  before <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", before))
  stopifnot(nzchar(Sys.setlocale("LC_CTYPE", locale)))
  saveRDS(data.frame(group = factor(native, unique(native)), row.names = samples), file)
}
save_in_locale(c("对照", "腺瘤", "肿瘤", "对照", "腺瘤"), "GBK", "zh_CN.GBK", "gbk.rds")
save_in_locale(c("Муж", "Жен", "Муж", "Жен", "Муж"), "CP1251", "ru_RU.CP1251", "cp1251.rds")
