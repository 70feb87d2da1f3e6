#' Threads, kernels and BLAS in use
#'
#' Reports what the next call will run with. The options that change it are in [sketchfit-package].
#'
#' @section A build without threads:
#' Threads need OpenMP when the package is compiled. Apple's compiler comes without its library. On
#' macOS, install that from <https://mac.r-project.org/openmp/>, or by `brew install libomp` if R
#' too is Homebrew's. Elsewhere, use an R whose compiler has OpenMP. Then install sketchfit again,
#' from source.
#'
#' @return A list of class `sketchfit_info`: `threads`, `openmp` (whether the build has it),
#'   `kernels` (the set in use), `available` (the sets that this processor runs), `products`
#'   (who computes matrix products: `"own"` kernels, the `"blas"`, or `"mixed"`), `max_memory`
#'   in bytes, and the paths of the `blas` and `lapack` libraries.
#' @examples
#' sketchfit_info()
#' @export
sketchfit_info <- function() {
  machine <- .Call(ffi_machine)
  settings <- runtime()
  structure(
    list(
      threads = settings$threads, openmp = machine$threads > 0,
      kernels = machine$kernels[settings$kernels + 1], available = machine$kernels,
      products = product_sources[settings$products + 1], max_memory = settings$max_memory,
      blas = blas_path(), lapack = La_library()
    ),
    class = "sketchfit_info"
  )
}

#' @export
print.sketchfit_info <- function(x, ...) {
  writeLines(c(
    paste0("Threads:   ", x$threads, if (!x$openmp) " (built without OpenMP)"),
    paste0("Kernels:   ", x$kernels, " (available: ", toString(x$available), ")"),
    paste0("Products:  ", switch(x$products,
      own = "the package's kernels",
      blas = "the BLAS",
      mixed = "the BLAS, and the package's kernels where they are faster"
    )),
    paste0("Workspace: at most ", signif(x$max_memory / 2^30, 3), " GiB"),
    paste0("BLAS:      ", if (nzchar(x$blas)) x$blas else "R's own")
  ))
  if (!x$openmp) {
    say(
      "For more threads, install OpenMP (libomp on macOS), then install sketchfit again from ",
      "source. See ?sketchfit_info."
    )
  }
  invisible(x)
}

# The first argument of every entry point. A progress bar lasts as long as the function that calls.
runtime <- function(owner = parent.frame()) {
  machine <- .Call(ffi_machine)
  machine$checking <- any(nzchar(Sys.getenv(check_variables, names = FALSE)))
  asked <- options(
    "sketchfit.kernels", "sketchfit.products", "sketchfit.threads", "sketchfit.max_memory"
  )
  limits <- remembered("runtime", list(machine, asked), checked_options(machine))
  c(limits, list(fail = signal_status, progress = progress_reporter(owner), fft = mvfft))
}

# R CMD check sets these, and allows two cores.
check_variables <- c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_")

checked_options <- function(machine) {
  kernels <- getOption("sketchfit.kernels", machine$kernels[length(machine$kernels)])
  kernels <- check_choice(kernels, machine$kernels, "sketchfit.kernels")
  list(
    kernels = match(kernels, machine$kernels) - 1L,
    products = match(product_source(kernels), product_sources) - 1L,
    threads = thread_limit(machine),
    max_memory = memory_limit()
  )
}

# A cache of one entry for each `name`, for work that every chunk would repeat. `value` is evaluated
# only if `inputs` differ from those of the last call.
remembered <- local({
  last <- list()
  function(name, inputs, value) {
    if (!identical(last[[name]]$inputs, inputs)) {
      last[[name]] <<- list(inputs = inputs, value = value)
    }
    last[[name]]$value
  }
})

# In the order of product_source in src/base/runtime.h.
product_sources <- c("blas", "mixed", "own")

product_source <- function(kernels, blas = blas_path()) {
  wanted <- getOption("sketchfit.products", "auto")
  wanted <- check_choice(wanted, c("auto", "own", "blas"), "sketchfit.products")
  if (wanted != "auto") {
    wanted
  } else if (!is_tuned(blas)) {
    "own"
  } else if (kernels == "portable") {
    "blas"
  } else {
    "mixed"
  }
}

is_tuned <- function(blas) {
  grepl("openblas|mkl|blis|accelerate|veclib|atlas|flexiblas|armpl|nvpl|essl|libsci", tolower(blas))
}

blas_path <- function() unname(extSoftVersion()["BLAS"])

thread_limit <- function(machine) {
  threads <- getOption("sketchfit.threads", max(machine$threads, 1))
  threads <- check_count(threads, "sketchfit.threads")
  alone <- machine$threads == 0 || machine$forked
  as.integer(min(threads, if (alone) 1 else if (machine$checking) 2 else 256))
}

memory_limit <- function() {
  limit <- getOption("sketchfit.max_memory", 8 * 2^30)
  check_number(limit, "sketchfit.max_memory", lower = 0, finite = FALSE)
}

# For results that R allocates itself.
check_memory <- function(bytes) {
  if (bytes > memory_limit()) status_memory(bytes, memory_limit())
}

# C calls the result once a second, after two seconds. `position` is c(done, total or 0 if unknown).
progress_reporter <- function(owner) {
  force(owner)
  bar <- NULL
  function(task, position) {
    if (!getOption("sketchfit.progress", interactive())) {
      return()
    }
    if (is.null(bar)) bar <<- cli::cli_progress_bar(auto_terminate = FALSE, .envir = owner)
    cli::cli_progress_update(
      id = bar, set = position[1], total = if (position[2] > 0) position[2] else NA,
      status = task, force = TRUE, .envir = owner
    )
  }
}

# The key of C's generator, as two 32-bit words. A given seed leaves R's generator untouched.
draw_key <- function(seed) {
  if (is.null(seed)) {
    return(floor(runif(2) * 2^32))
  }
  seed <- check_count(seed, "seed", lower = -2^53, upper = 2^53)
  c(seed %% 2^32, (seed %/% 2^32) %% 2^32)
}
