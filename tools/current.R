# Like tools/test.R, but a warning fails too, and so does a call from C that R CMD check would note.
filter <- c(commandArgs(TRUE), "")[1]
Sys.setenv(NOT_CRAN = Sys.getenv("NOT_CRAN", "true"))

noted <- tools:::check_compiled_code(find.package("sketchfit"))
print(noted)

# Only the reporter counts the warnings that arise between tests.
reporter <- testthat::SummaryReporter$new()
testthat::test_dir(
  "tests/testthat",
  filter = if (nzchar(filter)) filter,
  package = "sketchfit", load_package = "installed", reporter = reporter
)
if (reporter$warnings$size() > 0) stop("A test gave a warning.", call. = FALSE)
if (length(noted) > 0) stop("R CMD check would note the calls listed first.", call. = FALSE)
