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

# Debian's own insight is far older, and takes another route through the package.
if (nzchar(Sys.which("apt-get")) && R.home() == "/usr/lib/R") {
  older <- file.path(getwd(), ".build", "ecosystem-debian")
  library <- file.path(older, "usr/lib/R/site-library")
  if (!dir.exists(library)) {
    dir.create(older, showWarnings = FALSE)
    debs <- paste0("r-cran-", c("insight", "datawizard", "bayestestr", "parameters"))
    withr::with_dir(older, {
      if (system2("apt-get", c("-qq", "download", debs)) != 0) stop("Run apt-get update first.")
      for (deb in Sys.glob("*.deb")) system2("dpkg", c("-x", deb, "."))
    })
  }
  code <- deparse1(quote(testthat::test_dir(
    "tools/ecosystem", "parameters", "summary", package = "sketchfit", load_package = "installed"
  )))
  status <- withr::with_envvar(
    c(R_LIBS = paste0(library, ":", Sys.getenv("R_LIBS"))),
    system2("Rscript", c("-e", shQuote(code)))
  )
  quit(status = status)
}
