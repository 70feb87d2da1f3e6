# Runs the code in the section "Arrow and DuckDB" of ?chunks, which R CMD check cannot, on the data
# that it names. Each source must give the fit of lm().
library(sketchfit)

page <- tools::parse_Rd("man/chunks.Rd")
code_in <- function(node) {
  if (identical(attr(node, "Rd_tag"), "\\preformatted")) {
    paste(unlist(node), collapse = "")
  } else if (is.list(node)) {
    unlist(lapply(node, code_in))
  }
}
examples <- code_in(page)
stopifnot(length(examples) == 2)

set.seed(1)
trips <- data.frame(id = 1:6e4, year = sample(2019:2024, 6e4, TRUE), distance = rexp(6e4))
trips$fare <- 3 + 2 * trips$distance + rnorm(6e4)
setwd(tempdir())
arrow::write_dataset(trips, "trips", partitioning = "year")
database <- DBI::dbConnect(duckdb::duckdb(), "trips.duckdb")
DBI::dbWriteTable(database, "trips", trips)
DBI::dbDisconnect(database)

expected <- coef(lm(fare ~ distance, trips))
for (workers in 1:2) {
  future::plan(future::multisession, workers = workers)
  for (example in examples) {
    source <- eval(str2expression(example), globalenv())
    fit <- sketch_lm(fare ~ distance, source, solver = "precondition", seed = 1)
    stopifnot(all.equal(coef(fit), expected, tolerance = 1e-6), nobs(fit) == nrow(trips))
  }
}
future::plan(future::sequential)
cat("The examples of ?chunks give the fit of lm(), alone and on workers.\n")
