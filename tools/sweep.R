# Fits seeded random models and judges each against plain R: Rscript tools/sweep.R MODELS FROM.
# Without MODELS it runs 10,000 on two cores. It lists the faults, and fails if there are any.
# tests/testthat/helper-sweep.R has the kinds of model, and says how to look at one.
library(sketchfit)
helpers <- new.env(parent = asNamespace("sketchfit"))
for (file in Sys.glob("tests/testthat/helper-sweep*.R")) sys.source(file, helpers)

given <- c(commandArgs(TRUE), "", "")[1:2]
if (!all(grepl("^([1-9][0-9]{0,8})?$", given))) stop("MODELS and FROM must be counts above 0.")
range <- as.integer(ifelse(nzchar(given), given, c(10000, 1)))
cores <- if (nzchar(given[1]) || .Platform$OS.type == "windows") 1 else 2
options(sketchfit.threads = 1)

results <- helpers$run_sweep(
  seq(range[2], length.out = range[1]), function(...) parallel::mclapply(..., mc.cores = cores)
)
faults <- helpers$sweep_faults(results)
writeLines(faults)
print(addmargins(table(results$kind, factor(results$verdict, helpers$sweep_verdicts))))
quit(status = as.integer(length(faults) > 0))
