# Runs tools/ecosystem/, the tests against the current CRAN versions of the packages that
# DESCRIPTION lists in Config/Needs/ecosystem. They go into a library of their own, with whatever
# newer dependencies they need, and take about ten minutes to build the first time.
private <- file.path(getwd(), ".build", "ecosystem")
dir.create(private, showWarnings = FALSE, recursive = TRUE)
.libPaths(c(private, .libPaths()))

wanted <- trimws(strsplit(read.dcf("DESCRIPTION", "Config/Needs/ecosystem"), ",")[[1]])
absent <- function() setdiff(wanted, dir(private))
if (length(absent()) > 0) {
  options(timeout = 600)
  if (!isTRUE(getOption("repos")["CRAN"] != "@CRAN@")) chooseCRANmirror(ind = 1, local.only = TRUE)
  install.packages(absent(), private, Ncpus = 2, quiet = TRUE)
}
if (length(absent()) > 0) stop("These did not install: ", toString(absent()), call. = FALSE)

# marginaleffects takes this from base R, which has it only from version 4.4 on.
if (getRversion() < "4.4") `%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

testthat::test_dir(
  "tools/ecosystem", package = "sketchfit", load_package = "installed", reporter = "summary"
)
