#' Bootstrap the error of a sketched fit
#'
#' Estimates how far a sketched fit is from the full fit, without reading the data. It resamples the
#' \eqn{m} rows of the sketch and fits the \eqn{d} coefficients again, for \eqn{md^2} each time.
#'
#' Rows kept for certain are in every resample. The changes are scaled down for an ensemble and for
#' the orthogonal methods. The squared error falls as \eqn{1/(m - d)}, which gives the size needed
#' for a `target`.
#'
#' @param fit A `sketch_lm` with one response, made by `solver = "sketch"`. If that found the full
#'   fit to be far cheaper than a sketch, or `method = "auto"` chose the full fit, the errors are 0.
#' @param reps A whole number: how many resamples.
#' @param level A number between 0 and 1: the quantile.
#' @param target A positive number that the quantile of `measure` should not exceed, or `NULL`.
#' @param measure A string: the `"error"` or the `"excess"` below.
#' @inheritParams sketch
#' @return A list of class `sketch_boot`, with the quantiles of `error` (the Euclidean distance
#'   between the coefficients and the full fit's), of `excess` (as in [sketch_lm()]) and of each of
#'   the `coefficients`' absolute errors; and `size_needed`, which is `NA` without a `target` and
#'   never above the number of rows.
#' @references
#' Lopes, M. E., Wang, S. and Mahoney, M. W. (2018). Error estimation for randomized least-squares
#' algorithms via the bootstrap. *International Conference on Machine Learning*.
#' @examples
#' fit <- sketch_lm(stations ~ mag + depth, quakes, size = 100, seed = 1)
#' sketch_boot(fit, target = 0.02, measure = "excess", seed = 1)
#' @export
sketch_boot <- function(fit, ..., reps = 200, level = 0.95, target = NULL,
                        measure = c("error", "excess"), seed = NULL) {
  check_dots_empty(...)
  check_lm(fit, "fit")
  require_ability(fit, "sketch_boot()", "one_response")
  reps <- check_count(reps, "reps", lower = 2)
  level <- check_level(level)
  measure <- check_choice(measure, c("error", "excess"), "measure")
  if (!is.null(target)) target <- check_number(target, "target", lower = 0, open = TRUE)
  if (isTRUE(fit[["cheaper"]]) || (!is.null(fit[["auto"]]) && fit$solver == "direct")) {
    size_needed <- if (is.null(target)) NA_real_ else fit$size
    errors <- list(
      error = 0, excess = 0, coefficients = 0 * fit$coefficients, size_needed = size_needed
    )
    settings <- list(level = level, reps = 0, size = fit$size, target = target, measure = measure)
    return(new_result(c(errors, settings), "sketch_boot"))
  }
  if (fit$solver != "sketch") {
    abort(
      "unavailable", "`fit` was not solved on a sketch (its solver is ", quoted(fit$solver),
      "), so there is nothing to resample. Its error is in `fit$excess`."
    )
  }
  d <- length(fit$coefficients)
  if (!is.matrix(fit$sums) || ncol(fit$sums) <= d) abort_damaged("sums")
  draws <- .Call(
    ffi_bootstrap, runtime(), fit$sums[, 1:(d + 1)], d, fit$n_certain, reps, draw_key(seed)
  )
  shrink <- sketch_variance(fit, fit$size) * (fit$size - fit$rank)
  upper <- function(values) quantile(values, level, names = FALSE, type = 1)
  changes <- sqrt(shrink) * abs(draws$changes)
  result <- list(
    error = upper(sqrt(colSums(changes^2))),
    excess = if (fit$error_rss > 0) shrink * upper(draws$losses) / fit$error_rss[1] else 0,
    coefficients = apply(changes, 1, upper) + 0 * fit$coefficients, # for their names and NAs
    level = level, reps = reps, size = fit$size, target = target, measure = measure
  )
  if (!is.finite(result$error)) {
    warn(
      "small_size", "Many resamples lose a column, so the error has no bound. Use a larger `size`."
    )
  }
  new_result(c(result, list(size_needed = size_needed(fit, result))), "sketch_boot")
}

# The squared error of a sketch of `size` rows, up to a constant factor.
sketch_variance <- function(fit, size) {
  unseen <- 1
  if (fit$method %in% methods_that("orthogonal")) {
    order <- .Call(ffi_method_order, runtime(), fit$method, NROW(fit$residuals))
    unseen <- (order - size) / (order - fit$rank)
  }
  unseen / (size - fit$rank) / fit$ensemble
}

size_needed <- function(fit, boot) {
  if (is.null(boot$target)) {
    return(NA_real_)
  }
  ratio <- boot$target / boot[[boot$measure]]
  if (boot$measure == "error") ratio <- ratio^2 # the excess is a square already
  surplus <- function(size) sketch_variance(fit, size) / sketch_variance(fit, fit$size) - ratio
  ends <- c(length(fit$coefficients) + 2, fit$nobs)
  if (surplus(ends[2]) >= 0) {
    ends[2]
  } else if (surplus(ends[1]) <= 0) {
    ends[1]
  } else {
    ceiling(uniroot(surplus, ends)$root)
  }
}

#' @export
print.sketch_boot <- function(x, digits = 3, ...) {
  check_result(x, "sketch_boot", "x")
  if (identical(x$reps, 0)) {
    say("The full fit was made in place of a sketch, so there is no error of sketching.")
    return(invisible(x))
  }
  say(
    "With probability ", 100 * x$level, "%, the coefficients are within ", signif(x$error, digits),
    " of the full fit's (Euclidean distance), and the residual sum of squares is at most ",
    format_percent(x$excess), " above it. This is from ", format_count(x$reps),
    " resamples of a sketch of ", format_count(x$size), " rows.",
    if (!is.null(x$target)) {
      paste0(
        " An ", x$measure, " of ", x$target, " needs size = ", format_count(x$size_needed), "."
      )
    }
  )
  cat("\nBound on each coefficient's error:\n")
  print(signif(x$coefficients, digits))
  invisible(x)
}
