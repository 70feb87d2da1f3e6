# Stores the seeded results of the installed package as a fixture for all later versions:
# Rscript tools/freeze-results.R RELEASE. It never replaces a fixture.
library(sketchfit)
helpers <- new.env()
for (name in c("data", "seeded")) sys.source(sprintf("tests/testthat/helper-%s.R", name), helpers)
path <- sprintf("tests/testthat/fixtures/seeded-%s.rds", commandArgs(TRUE)[1])
if (file.exists(path)) stop(path, " exists.")
saveRDS(helpers$seeded_results(), path, compress = "xz")
