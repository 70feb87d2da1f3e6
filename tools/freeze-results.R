# Stores what the installed package gives for the calls that helper-released.R lists for a release,
# as a fixture for all later versions: Rscript tools/freeze-results.R RELEASE. It replaces none.
library(sketchfit)
source("tests/testthat/helper-released.R")
release <- commandArgs(TRUE)[1]
stopifnot(release %in% names(released_calls))
path <- sprintf("tests/testthat/fixtures/seeded-%s.rds", release)
if (file.exists(path)) stop(path, " exists.")
fits <- released_fits(released_calls[[release]])
results <- lapply(fits, function(fit) list(answers = answers_of(fit), layout = layout_of(fit)))
saveRDS(results, path, compress = "xz")
