# Runs the tests against the installed package; an argument filters the files.
filter <- c(commandArgs(TRUE), "")[1]
Sys.setenv(NOT_CRAN = Sys.getenv("NOT_CRAN", "true"))
testthat::test_dir(
  "tests/testthat",
  filter = if (nzchar(filter)) filter,
  package = "sketchfit", load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = 50)
)
