# How true the risk and the intervals of a default sketch_ridge() are, over random splits of real
# data. It prints the table of docs/ridge-risk.md. Arguments: the number of splits, and a pattern
# for the names of the designs.
source("bench/common.R")
source("tests/testthat/helper-ridge-designs.R")
options(sketchfit.threads = 1)
arguments <- commandArgs(trailingOnly = TRUE)
splits <- if (length(arguments) > 0) as.integer(arguments[1]) else 20
pattern <- if (length(arguments) > 1) arguments[2] else ""

cat(
  "| Design | Rows × columns | Error ÷ risk | With GCV | Overruled | Warned | Over twice |",
  "Silently | Coverage | Targets |\n|---|---|---|---|---|---|---|---|---|---|\n"
)
for (name in grep(pattern, names(real_designs), value = TRUE)) {
  design <- real_designs[[name]]()
  auto <- split_results(design, splits)
  overruled <- which(auto$overruled)
  by_gcv <- auto$ratio
  by_gcv[overruled] <- vapply(overruled, function(k) {
    split_result(design, k, criterion = "gcv")$ratio
  }, 0)
  verdict <- if (all(risk_targets(auto))) "met" else "MISSED"
  cat(sprintf(
    "| %s | %s × %s | %.2f | %.3g | %d | %d | %d | %d | %.1f%% | %s |\n", name,
    format(design$n, big.mark = ","), format(ncol(design$x), big.mark = ","), median(auto$ratio),
    median(by_gcv), length(overruled), sum(auto$warned), sum(auto$ratio > 2),
    sum(auto$ratio > 2 & !auto$warned), 100 * mean(auto$coverage), verdict
  ))
}
