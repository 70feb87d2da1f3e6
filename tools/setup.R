# Installs what make targets need: Rscript tools/setup.R check lint
# It takes Debian's prebuilt packages where it may use apt. Otherwise R packages come from CRAN,
# into the user's library, and missing system tools are named.

# The packages of some fields of DESCRIPTION, as name = least version.
described <- function(...) {
  entries <- trimws(unlist(strsplit(read.dcf("DESCRIPTION", c(...)), ",")))
  versions <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0")
  setNames(versions, sub("[ (].*", "", entries))
}

any_version <- function(...) setNames(rep("0", length(c(...))), c(...))

# What each target needs. `tools` maps each Debian package to a command or a file pattern that shows
# it to be there. A target can do without its `optional_packages` and `optional_tools`.
suggests <- described("Suggests")
testing <- list(packages = suggests[c("testthat", "withr")], optional_packages = suggests)
knitting <- list(packages = suggests[c("knitr", "rmarkdown")], tools = c(pandoc = "pandoc"))
clang <- c(clang = "clang", `libomp-dev` = "/usr/lib/llvm-*/lib/libomp.so")
openblas <- c(`libopenblas0-pthread` = "/usr/lib/*/openblas-pthread")
reference_blas <- c(
  libblas3 = "/usr/lib/*/blas/libblas.so.3", liblapack3 = "/usr/lib/*/lapack/liblapack.so.3"
)
fashion_mnist <- c(`dataset-fashion-mnist` = "/usr/share/datasets/fashion-mnist")
postgresql <- c(postgresql = "/usr/lib/postgresql/*/bin/initdb")
needs <- list(
  demo = list(packages = any_version("survival", "MASS")),
  check = c(testing, knitting, list(tools = c(qpdf = "qpdf"))),
  `check-current` = list(tools = c(
    debootstrap = "/usr/sbin/debootstrap", `util-linux` = "unshare",
    `debian-archive-keyring` = "/usr/share/keyrings/debian-archive-keyring.*"
  )),
  lint = list(
    packages = any_version("codetools", "lintr", "roxygen2"),
    tools = c(clang, `clang-format` = "clang-format", `clang-tidy` = "clang-tidy")
  ),
  bench = list(
    optional_tools = c(openblas, fashion_mnist),
    optional_packages = any_version(
      "glmnet", "RcppEigen", "biglm", "speedglm", "fastglm", "rsvd", "irlba", "RSpectra", "RaProR",
      "sketching", "FeatureHashing", "digest", "data.table", "readr", "future", "ggplot2", "fixest",
      "nycflights13"
    )
  ),
  ci = list(packages = suggests, tools = c(openblas, fashion_mnist, postgresql)),
  sanitize = c(testing, list(tools = c(gcc = "gcc"))),
  valgrind = c(testing, list(tools = c(reference_blas, valgrind = "valgrind"))),
  gctorture = list(packages = suggests["data.table"]),
  portability = c(testing, list(tools = c(
    clang, openblas, reference_blas,
    `gcc-mingw-w64-x86-64-posix` = "x86_64-w64-mingw32-gcc-posix",
    wine = "wine", wine64 = "/usr/lib/wine/wine64", `qemu-user-static` = "qemu-aarch64-static",
    `gcc-aarch64-linux-gnu` = "aarch64-linux-gnu-gcc",
    `libc6-dev-arm64-cross` = "/usr/aarch64-linux-gnu/include/stdio.h"
  ))),
  large = list(),
  swap = list(packages = any_version("MASS")),
  sweep = list(packages = any_version("MASS", "withr")),
  arrow = list(),
  ecosystem = list(packages = suggests[
    c("testthat", "withr", "broom", "ggplot2", "glmnet", "knitr", "lmtest", "sandwich")
  ]),
  coverage = c(testing, list(packages = any_version("covr"), tools = c(gcc = "gcov"))),
  `install-test` = c(testing, knitting, list(
    packages = any_version("remotes"), tools = c(git = "git")
  )),
  site = c(testing, knitting, list(packages = any_version("pkgdown")))
)

missing_packages <- function(wanted) {
  present <- vapply(seq_along(wanted), function(k) {
    name <- names(wanted)[k]
    nzchar(system.file(package = name)) && packageVersion(name) >= wanted[k]
  }, NA)
  unique(names(wanted)[!present])
}

missing_tools <- function(wanted) {
  present <- vapply(wanted, function(sign) {
    if (startsWith(sign, "/")) length(Sys.glob(sign)) > 0 else nzchar(Sys.which(sign))
  }, NA)
  wanted[!present & !duplicated(wanted)]
}

succeeds <- function(command) system(command, ignore.stdout = TRUE, ignore.stderr = TRUE) == 0

# The command that runs apt-get without asking for a password, or NULL. SKETCHFIT_APT=no forbids it.
find_apt <- function() {
  if (!nzchar(Sys.which("apt-get")) || Sys.getenv("SKETCHFIT_APT") == "no") {
    return(NULL)
  }
  command <- "env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300"
  if (Sys.info()[["effective_user"]] == "root") {
    command
  } else if (succeeds("sudo -n true")) {
    paste("sudo -n", command)
  }
}

apt <- find_apt()
apt_is_fresh <- FALSE

refresh_apt <- function() {
  if (!apt_is_fresh) system(paste(apt, "update"))
  apt_is_fresh <<- TRUE
}

# Installs those of `names` that apt has. What is still missing is found out afterwards.
install_from_apt <- function(names) {
  if (is.null(apt) || length(names) == 0) {
    return()
  }
  refresh_apt()
  names <- intersect(names, system("apt-cache pkgnames", intern = TRUE))
  if (length(names) > 0) {
    message("Installing with apt: ", toString(names))
    command <- c(apt, "install -y --no-install-recommends", names)
    system(paste(command, collapse = " "), ignore.stdout = TRUE)
  }
}

# Whether a command lists versions of R, and all are the running one but for the patch level.
lists_only_this_r <- function(command) {
  versions <- trimws(suppressWarnings(system(command, intern = TRUE, ignore.stderr = TRUE)))
  length(versions) > 0 && all(startsWith(versions, paste0(getRversion()[, 1:2], ".")))
}

r_is_from_apt <- !is.null(apt) && R.home() == "/usr/lib/R" &&
  lists_only_this_r("dpkg-query --show --showformat='${Version}\\n' r-base-core")

# The distribution's builds of R packages suit only its own R. A newer R from another repository
# has the same path and satisfies their dependencies, but then apt offers both versions.
debian_names <- function(packages) {
  if (!r_is_from_apt || length(packages) == 0) {
    return(NULL)
  }
  refresh_apt()
  if (lists_only_this_r("apt-cache madison r-base-core | cut -d '|' -f 2")) {
    sprintf("r-cran-%s", tolower(packages))
  }
}

# R puts this library on its search path in every later session, once it exists.
user_library <- function() {
  path <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(path, showWarnings = FALSE, recursive = TRUE)
  .libPaths(c(path, .libPaths()))
  path
}

install_from_cran <- function(packages, library = user_library()) {
  message("Installing from CRAN: ", toString(packages))
  install.packages(packages, library, Ncpus = 2, quiet = TRUE)
}

install_packages <- function(wanted) {
  install_from_apt(debian_names(missing_packages(wanted)))
  if (length(missing_packages(wanted)) == 0) {
    return()
  }
  served <- available.packages()
  rest <- intersect(missing_packages(wanted), rownames(served))
  if (length(rest) > 0) {
    below <- unique(unlist(tools::package_dependencies(rest, served)))
    install_from_apt(debian_names(missing_packages(any_version(below))))
    install_from_cran(rest)
    rebuild_with_new_rcpp(intersect(missing_packages(wanted), rest), served)
  }
}

# Some packages need newer Rcpp headers than they declare. The installed Rcpp is left as it is.
rebuild_with_new_rcpp <- function(failed, served) {
  failed <- failed[grepl("\\bRcpp\\b", served[failed, "LinkingTo"])]
  if (length(failed) > 0) {
    headers <- file.path(tempdir(), "headers")
    dir.create(headers, showWarnings = FALSE)
    install_from_cran("Rcpp", headers)
    library <- user_library()
    paths <- .libPaths()
    on.exit(.libPaths(paths))
    .libPaths(c(headers, paths))
    install_from_cran(failed, library)
  }
}

describe_tools <- function(tools) toString(sprintf("%s (Debian's %s)", tools, names(tools)))

set_up <- function(targets) {
  parts <- do.call(c, unname(needs[targets]))
  gather <- function(kind) unlist(unname(parts[names(parts) == kind]))
  packages <- c(described("Imports"), gather("packages"))
  tools <- c(make = "make", gather("tools"))

  install_from_apt(names(missing_tools(c(tools, gather("optional_tools")))))
  if (length(missing_tools(tools)) > 0) {
    stop("Install these system tools: ", describe_tools(missing_tools(tools)), call. = FALSE)
  }
  # Linking needs the development files of BLAS, LAPACK and Fortran, which Debian packages apart.
  if (r_is_from_apt) {
    install_from_apt(names(missing_tools(c(`r-base-dev` = "/usr/share/doc/r-base-dev"))))
  }
  install_packages(c(packages, gather("optional_packages")))
  if (length(missing_packages(packages)) > 0) {
    stop(
      "These R packages did not install: ", toString(missing_packages(packages)), ". Run ",
      "install.packages() on one to see which system library it lacks.",
      call. = FALSE
    )
  }
  skipped <- c(
    missing_packages(gather("optional_packages")), names(missing_tools(gather("optional_tools")))
  )
  if (length(skipped) > 0) message("Not installed, so skipped: ", toString(skipped))
}

options(warn = 1, timeout = 600)
if (!isTRUE(getOption("repos")["CRAN"] != "@CRAN@")) chooseCRANmirror(ind = 1, local.only = TRUE)
targets <- commandArgs(TRUE)
unknown <- setdiff(targets, names(needs))
if (length(unknown) > 0) stop("Choose from ", toString(names(needs)), call. = FALSE)
set_up(targets)
