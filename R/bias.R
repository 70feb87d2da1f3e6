#' Measure the bias and variance of sketching methods
#'
#' Draws many sketches of `x`, and compares their estimates with the exact answers. It is meant for
#' simulation studies, and is slow: it holds dense matrices the size of `x`, and each draw costs two
#' sketches.
#'
#' Each method is run with no correction, and with the scalar gain of [sketch_method()] (for
#' sampling, \eqn{m/(m-d)}). Sampling is also run with the correction by row. Draws of lower rank
#' than `x` are left out, as in the theory. A correction that is impossible at some size gives `NA`.
#'
#' @inheritParams sketch
#' @param x A numeric matrix, a data frame of numbers, or a matrix of the Matrix package. No
#'   intercept is added. For `plot()`, the result of `sketch_bias()`.
#' @param y A numeric vector: the response for the least-squares figures, or `NULL`.
#' @param size A vector of whole numbers: the sketch sizes to compare.
#' @param method A character vector of methods, or a [sketch_method()], or a list of either.
#' @param reps A whole number: the draws for each row of the result.
#' @param what A character vector: the columns to plot against the size.
#' @param ... Must be empty; for `plot()`, graphical parameters.
#' @return A data frame of class `sketch_bias`, with a row for each `method`, `size` and
#'   `correction` (`"none"`, `"scalar"` or `"row"`). With \eqn{G = X'X} and \eqn{\hat G = X'S'SX}:
#'   * `usable`: the draws that kept the rank.
#'   * `distortion`: the mean of \eqn{\|G^{-1/2} \hat G G^{-1/2} - I\|_2}.
#'   * `inversion_bias`: \eqn{\|G^{1/2} E[\hat G^{-1}] G^{1/2} - I\|_2}.
#'   * `projection_bias`: \eqn{\|E[X(SX)^+S] - XX^+\|_F^2 / (n - d)}.
#'   * `bias` and `variance`: \eqn{\|X(E\hat\beta - \beta)\|^2} and
#'     \eqn{E\|X(\hat\beta - \beta)\|^2}, as shares of the full fit's residual sum of squares.
#'   * `predicted`: the variance in theory. For sampling it is
#'     \eqn{\Delta = \sum r_i^2 \ell_i / (m \pi_i)}, over the rows that are not certain.
#'   * `floor` and `projection_floor`: what `bias` and `projection_bias` would be, with this many
#'     draws, for a method that has no bias.
#' @references
#' Derezinski, M., Liao, Z., Dobriban, E. and Mahoney, M. W. (2021). Sparse sketches with small
#' inversion bias. *Conference on Learning Theory*, PMLR 134, 1467--1510.
#'
#' Niu, C., Garg, S., Derezinski, M. and Liao, Z. (2026). Debiasing random oblique projections for
#' subsampled OLS and fast CUR in high dimensions. arXiv:2605.24955.
#' @examples
#' x <- model.matrix(~ poly(mag, 2), quakes)
#' study <- sketch_bias(x, quakes$stations, c(50, 100, 200), c("uniform", "leverage"), seed = 1)
#' study
#' plot(study)
#' @export
sketch_bias <- function(x, y = NULL, size, method, ..., reps = 200, seed = NULL) {
  check_dots_empty(...)
  check_given(size, "size")
  check_given(method, "method")
  design <- check_not_empty(as_design(x))
  y <- check_row_values(y, design$n_rows, "y")
  if (!is.null(y)) design <- design_with_responses(design, y, "y")
  methods <- lapply(if (inherits(method, "sketch_method")) list(method) else method, as_method)
  sizes <- vapply(size, check_size, 0)
  if (length(methods) == 0 || length(sizes) == 0) {
    abort("argument", "`size` and `method` must not be empty.")
  }
  reps <- check_count(reps, "reps", lower = 2)
  key <- draw_key(seed)

  labels <- make.unique(vapply(methods, `[[`, "", "name"))
  cases <- expand.grid(
    correction = c("none", "scalar", "row"), size = sizes, method = labels,
    stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE
  )[c("method", "size", "correction")]
  sampling <- sub("[.].*", "", cases$method) %in% methods_that("sampling")
  cases <- cases[cases$correction != "row" | sampling, ]
  figures <- do.call(rbind, Map(
    bias_figures, methods[match(cases$method, labels)], cases$size, cases$correction,
    MoreArgs = list(design = design, reps = reps, key = key)
  ))
  structure(
    cbind(cases, figures, row.names = NULL),
    class = c("sketch_bias", "data.frame"), format_version = format_version
  )
}

# In the order in which ffi_bias() returns them.
figure_names <- c(
  "usable", "distortion", "inversion_bias", "projection_bias", "projection_floor", "bias",
  "variance", "predicted", "floor"
)

bias_figures <- function(method, size, correction, design, reps, key) {
  spec <- sketch_spec(method, size, design$n_rows, key, debias = correction == "row")
  figures <- tryCatch(
    .Call(ffi_bias, runtime(), design, spec, correction == "scalar", reps),
    sketchfit_error = function(error) {
      infeasible <- inherits(error, c("sketchfit_error_size", "sketchfit_error_rank"))
      if (infeasible && correction == "row") numeric(length(figure_names)) else stop(error)
    }
  )
  names(figures) <- figure_names
  if (figures[["usable"]] < 2) figures[-1] <- NA
  if (design$n_responses == 0) figures[c("bias", "variance", "predicted", "floor")] <- NA
  figures
}

# Taking columns of a data frame drops its attributes, and leaves an ordinary table.
check_study <- function(x) {
  if (!is.null(attr(x, "format_version"))) check_result(x, "sketch_bias", "x")
}

#' @export
print.sketch_bias <- function(x, digits = 2, ...) {
  check_study(x)
  print(as.data.frame(x), digits = digits, row.names = FALSE, ...)
  invisible(x)
}
