#' Predict from a sketched linear model
#'
#' Gives \eqn{x'\hat\beta} for each new row \eqn{x}, plus its offset, and on request the standard
#' error \eqn{\sqrt{x'Vx}}, where \eqn{V} is from [vcov.sketch_lm()]. A row costs \eqn{d}, or
#' \eqn{d^2} with its standard error. If the fit has aliased coefficients, a warning counts the new
#' rows whose prediction depends on which of them were dropped.
#'
#' @param object A `sketch_lm`.
#' @param newdata A data frame; for the matrix form, anything that `x` may be. Columns are matched
#'   by name where both sides have names. A row with a missing value gives `NA`. Lengths of time
#'   are converted to the fit's units and times to its zone; another class, such as `POSIXct` for
#'   `Date`, is an error, and plain numbers in their place give a warning. `NULL` means the rows
#'   that were fitted.
#' @param se.fit `TRUE` to return standard errors too.
#' @param interval A string: `"confidence"` for the mean, or `"prediction"` for a new observation.
#' @param level A number between 0 and 1: the intervals' coverage.
#' @param ... Must be empty, but for `re.form`, `allow.new.levels`, `verbose` and `rankdeficient`,
#'   which other packages pass to every model, and which have no effect.
#' @param type A string: the kind of error, as in [summary.sketch_lm()]. `"response"`, as written
#'   for `lm()`, means `"total"`. `"terms"` gives a column for each term, centred at its mean if
#'   there is an intercept, with total errors; it reads the fit's data again.
#' @param weights A positive numeric vector or a one-sided formula: the new observations' weights,
#'   for prediction intervals. `NULL` means 1, or without `newdata` the fit's own.
#' @param terms A vector of names or positions: the terms for `type = "terms"`. `NULL` means all.
#' @param na.action A function that deals with missing values in `newdata`.
#' @param pred.var A numeric vector: the new observations' variances, in place of `weights`.
#' @param scale,df Numbers: a residual standard deviation to use in place of the fit's, and its
#'   degrees of freedom.
#' @param offset A numeric vector: the new rows' offset, for the matrix form.
#' @return As for [predict.lm()]: a vector, or a matrix of `fit`, `lwr` and `upr`; with `se.fit`, a
#'   list of `fit`, `se.fit`, `df` and `residual.scale`.
#' @examples
#' fit <- sketch_lm(stations ~ poly(mag, 2), quakes, size = 200, seed = 1)
#' predict(fit, data.frame(mag = 4:6), interval = "prediction")
#' @export
predict.sketch_lm <- function(object, newdata = NULL, se.fit = FALSE,
                              interval = c("none", "confidence", "prediction"), level = 0.95, ...,
                              type = c("total", "sketch"), weights = NULL, offset = NULL,
                              terms = NULL, na.action = na.pass, pred.var = NULL, scale = NULL,
                              df = Inf) {
  check_prediction_dots(...)
  fit <- check_lm(object)
  interval <- check_choice(interval, c("none", "confidence", "prediction"), "interval")
  type <- check_prediction_type(type, c("total", "sketch"), "response")
  plain <- !check_flag(se.fit, "se.fit") && interval == "none"
  if (plain && wants_fitted_values(newdata, type)) {
    return(fitted(fit))
  }
  newdata <- rows_to_predict(fit, newdata, na.action)
  model <- model_to_predict(fit, newdata, offset)
  errors <- if (!plain) prediction_errors(fit, type, scale, df)
  result <- predictions(fit, newdata, model, type, terms, errors$covariance)
  if (plain) {
    return(result$fit)
  }
  noise <- if (interval == "prediction") {
    noise_variance(fit, newdata, errors$scale, pred.var, weights, NROW(result$fit))
  }
  result <- with_limits(result, result$se.fit^2 + (noise %||% 0), interval, level, errors$df)
  result <- c(result, list(df = errors$df, residual.scale = errors$scale))
  if (se.fit || type == "terms") result else result$fit
}

# The `covariance` of the coefficients, its `df`, and the residual `scale`.
prediction_errors <- function(fit, type, scale, df) {
  require_ability(fit, "A standard error or interval", "one_response")
  if (is.null(scale)) {
    if (type != "sketch") type <- "total"
    df <- test_df(fit, type = type)
    return(list(covariance = vcov(fit, type = type), df = df, scale = sigma(fit)))
  }
  require_ability(fit, "`scale`", "optimum", "classical")
  scale <- check_number(scale, "scale", lower = 0, open = TRUE)
  df <- check_number(df, "df", lower = 0, finite = FALSE)
  list(covariance = scale^2 * fit$cov.unscaled, df = df, scale = scale)
}

noise_variance <- function(fit, newdata, scale, pred.var, weights, n) {
  per_row <- function(x, arg) check_row_values(x, if (length(x) == 1) 1 else n, arg, TRUE)
  if (!is.null(pred.var)) {
    return(per_row(pred.var, "pred.var"))
  }
  n_fitted <- length(fit$fitted.values)
  if (is.null(newdata) && !is.language(weights) && length(weights) %in% c(0, n_fitted)) {
    weights <- check_row_values(weights %||% fit$weights, n_fitted, "weights", TRUE)
    return(scale^2 / if (is.null(weights)) 1 else napredict(fit$na.action, weights))
  }
  if (inherits(weights, "formula")) {
    weights <- with_cause("argument", "Cannot evaluate `weights`", {
      eval(weights[[length(weights)]], newdata %||% model.frame(fit), environment(weights))
    })
  }
  scale^2 / per_row(weights %||% 1, "weights")
}

# As in predict.lm(), the limits of terms are matrices beside the `fit`, and not columns of it.
with_limits <- function(result, variance, interval, level, df) {
  if (interval == "none" || !is.matrix(result$fit)) {
    return(replace(result, "fit", list(with_interval(result$fit, variance, interval, level, df))))
  }
  half_width <- interval_multiplier(level, df) * sqrt(variance)
  c(result, list(lwr = result$fit - half_width, upr = result$fit + half_width))
}

with_interval <- function(estimate, variance, interval, level, df) {
  if (interval == "none") {
    return(estimate)
  }
  half_width <- interval_multiplier(level, df) * sqrt(variance)
  cbind(fit = estimate, lwr = estimate - half_width, upr = estimate + half_width)
}
