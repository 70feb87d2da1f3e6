#' Coefficients and predictions of sketched ridge
#'
#' For each sketch, a fit keeps the coefficients of the sketched columns at a few penalties.
#' Rational interpolation gives them at any other within the path, to about 10 digits (or `tol`,
#' from the iterative solver). The sketch is then drawn again to map them to the original columns.
#'
#' A prediction interval adds quantiles of the estimated test errors: the residuals of at most
#' 10,000 rows, inflated as for the fit's `criterion`. Its coverage is marginal: it holds on average
#' over rows like those that were fitted, and not for each row alone.
#'
#' There is a warning if a prediction lies outside the range of the response by more than the width
#' of that range, offsets aside. Such a row is unlike the data, so neither risk nor interval holds.
#'
#' @param object A result of [sketch_ridge()].
#' @param lambda A numeric vector within the range of `object$path$lambda`, or `NULL` for the
#'   chosen fit.
#' @param newdata A data frame for a fit in formula form, else anything that `x` may be. Without
#'   it, the fitted values are returned.
#' @param ... Must be empty.
#' @param interval A string: `"none"` or `"prediction"`. An interval takes a single `lambda`.
#' @param level A number between 0 and 1: the coverage of the interval.
#' @param offset A numeric vector: the offset of `newdata`, for a fit in matrix form that had one.
#' @param weights A numeric vector: the weights of `newdata`, taken as inversely proportional to the
#'   variances of its errors. By default the mean weight of the fit.
#' @return A numeric vector, or for several `lambda` a matrix with a column for each. With an
#'   interval, a matrix with the columns `fit`, `lwr` and `upr`.
#' @examples
#' fit <- sketch_ridge(mpg ~ ., mtcars)
#' coef(fit, lambda = c(1, 100))
#' predict(fit, mtcars[1:3, ], interval = "prediction", level = 0.8)
#' @export
predict.sketch_ridge <- function(object, newdata = NULL, lambda = NULL, ...,
                                 interval = c("none", "prediction"), level = 0.95, offset = NULL,
                                 weights = NULL) {
  check_dots_empty(...)
  check_ridge(object)
  interval <- check_choice(interval, c("none", "prediction"), "interval")
  if (is.null(newdata)) {
    prediction <- stored_ridge_fit(object, lambda)
  } else {
    model <- prediction_model(object, newdata, offset)
    prediction <- linear_predictor(model, as_columns_or_vector(ridge_coefficients(object, lambda)))
    warn_if_wild(response_range(object, !is.null(model$offset)), prediction, model$offset)
  }
  if (interval == "none") {
    return(prediction)
  }
  errors <- ridge_interval(object, lambda, check_level(level))
  weights <- check_row_values(weights, length(prediction), "weights", non_negative = TRUE)
  if (is.null(weights) && is.null(newdata)) weights <- napredict(object$na.action, object$weights)
  spread <- if (is.null(weights)) 1 else sqrt(object$mean_weight / weights)
  bound <- function(error) prediction + spread * error
  cbind(fit = prediction, lwr = bound(errors[1]), upr = bound(errors[2]))
}

#' @rdname predict.sketch_ridge
#' @export
coef.sketch_ridge <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  coefficients <- ridge_coefficients(check_ridge(object), lambda)
  rownames(coefficients) <- predictor_names(object$x_names, object$n_features, object$intercept)
  as_columns_or_vector(coefficients)
}

#' @export
fitted.sketch_ridge <- function(object, lambda = NULL, ...) {
  check_dots_empty(...)
  stored_ridge_fit(check_ridge(object), lambda)
}

#' @export
residuals.sketch_ridge <- function(object, ...) {
  check_dots_empty(...)
  stored_ridge_fit(check_ridge(object), field = "residuals")
}

#' @export
nobs.sketch_ridge <- function(object, ...) check_ridge(object)$n_obs

as_columns_or_vector <- function(x) if (ncol(x) == 1) setNames(x[, 1], rownames(x)) else x

stored_ridge_fit <- function(fit, lambda = NULL, field = "fitted.values") {
  if (!is.null(lambda)) {
    abort("newdata", "A fit keeps no data, so another `lambda` needs predict() with `newdata`.")
  }
  if (is.null(fit[[field]])) {
    abort("unavailable", "A fit to chunks keeps no values for its rows. Give predict() `newdata`.")
  }
  napredict(fit$na.action, fit[[field]])
}

# C checks the members; this checks what R reads.
check_ridge <- function(fit, arg = "object") {
  check_result(fit, "sketch_ridge", arg)
  numbers <- c("lambda", "size", "ensemble", "n_obs", "n_features", "y_center", "mean_weight")
  check_fields(c(are_numbers(fit, numbers), path = is_ridge_path(fit$path)))
  quantiles <- c(length(error_probabilities), nrow(fit$path))
  check_fields(c(
    error_quantiles = identical(dim(fit$error_quantiles), quantiles),
    sound_columns(fit), lambda = fit$lambda %in% fit$path$lambda
  ))
  fit
}

#' @export
check_fit.sketch_ridge <- check_ridge

#' @export
abilities.sketch_ridge <- function(fit) list(offers = c("rows", "data", "model_matrix"))

#' @export
approximation.sketch_ridge <- function(fit) {
  if (fit$method != "none" && is.null(fit[["refit"]])) {
    count_sketches(fit, "columns", fit$n_features)
  }
}

is_ridge_path <- function(path) {
  columns <- c("lambda", "mu", "df", "risk", "risk_single", "risk_unsketched")
  is.data.frame(path) && all(columns %in% names(path)) &&
    all(vapply(path[columns], is.numeric, NA)) && isFALSE(is.unsorted(path$lambda))
}

sound_columns <- function(fit) {
  varying <- fit[["varying"]]
  count <- if (is.null(varying)) fit$n_features else length(varying)
  is_flag <- function(x) isTRUE(x) || isFALSE(x)
  c(
    intercept = is_flag(fit[["intercept"]]), standardize = is_flag(fit[["standardize"]]),
    varying = is.null(varying) || is.integer(varying),
    varying = all(varying > 0 & varying <= fit$n_features),
    scale = isFALSE(fit$standardize) ||
      (is.double(fit$scale) && sum(is.finite(fit$scale)) == count),
    x_names = length(fit$x_names) %in% c(0, fit$n_features)
  )
}

check_within_path <- function(fit, lambda) {
  lambda <- check_numbers(lambda, "lambda")
  ends <- range(fit$path$lambda)
  outside <- lambda < ends[1] - 1e-9 * abs(ends[1]) | lambda > ends[2] + 1e-9 * abs(ends[2])
  if (any(outside)) {
    abort(
      "lambda", "`lambda` is ", signif(lambda[outside][1], 6), ", outside the path, which runs ",
      "from ", signif(ends[1], 6), " to ", signif(ends[2], 6), ". Fit again with that `lambda`."
    )
  }
  lambda
}

chosen_penalty <- function(fit) if (is.null(fit$refit)) fit$lambda else fit$mu

# In the data's units, with the intercept first: a column for each lambda, or for the chosen fit.
ridge_coefficients <- function(fit, lambda) {
  members <- if (is.null(lambda) && !is.null(fit$refit)) fit$refit$members else fit$members
  at <- if (is.null(lambda)) chosen_penalty(fit) else check_within_path(fit, lambda)
  expanded <- .Call(ffi_ridge_expand, runtime(), members, fit$n_features, at)
  scale <- if (fit$standardize) fit$scale else 1
  if (!is.null(fit$varying)) scale <- replace(numeric(fit$n_features), fit$varying, scale)
  intercept <- if (fit$intercept) fit$y_center - expanded$at_center
  coefficients <- rbind(intercept, scale * expanded$slopes, deparse.level = 0)
  colnames(coefficients) <- signif(at, 6)
  coefficients
}

# The two quantiles of the test error. Between rows of the path they are interpolated.
ridge_interval <- function(fit, lambda, level) {
  if (length(lambda) > 1) abort_argument("lambda", "a single number for an interval", lambda)
  tail <- (1 - level) / 2
  if (tail < max(error_probabilities[1], 1 / (fit$n_obs + 1)) - 1e-12) {
    warn("level", "The fit has seen too few errors for this `level`, so the interval is too short.")
  }
  between <- function(x, y, at) {
    if (length(x) == 1) y else approx(x, y, at, rule = 2, na.rm = FALSE)$y
  }
  quantiles <- if (is.null(lambda) && !is.null(fit$refit)) {
    fit$refit$error_quantiles
  } else {
    at <- if (is.null(lambda)) fit$lambda else lambda
    apply(fit$error_quantiles, 1, between, x = fit$path$lambda, at = at)
  }
  if (length(quantiles) != length(error_probabilities)) abort_damaged("error_quantiles")
  vapply(c(tail, 1 - tail), between, 0, x = error_probabilities, y = quantiles)
}
