#' Predict from a sketched linear model
#'
#' Gives \eqn{x'\hat\beta} for each new row \eqn{x}, plus its offset, and on request the standard
#' error \eqn{\sqrt{x'Vx}}, where \eqn{V} is from [vcov.sketch_lm()]. A row costs \eqn{d}, or
#' \eqn{d^2} with its standard error.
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
#' @param ... Must be empty.
#' @param type A string: the kind of error, as in [summary.sketch_lm()]. `"response"`, as written
#'   for `lm()`, means `"total"`.
#' @param weights A positive numeric vector: the new observations' weights, for prediction
#'   intervals. `NULL` means 1, or without `newdata` the fit's own.
#' @param offset A numeric vector: the new rows' offset, for the matrix form.
#' @return As for [predict.lm()]: a vector, or a matrix of `fit`, `lwr` and `upr`; with `se.fit`, a
#'   list of `fit`, `se.fit`, `df` and `residual.scale`.
#' @examples
#' fit <- sketch_lm(stations ~ poly(mag, 2), quakes, size = 200, seed = 1)
#' predict(fit, data.frame(mag = 4:6), interval = "prediction")
#' @export
predict.sketch_lm <- function(object, newdata = NULL, se.fit = FALSE,
                              interval = c("none", "confidence", "prediction"), level = 0.95, ...,
                              type = c("total", "sketch"), weights = NULL, offset = NULL) {
  check_dots_empty(...)
  fit <- check_lm(object)
  interval <- check_choice(interval, c("none", "confidence", "prediction"), "interval")
  type <- check_error_type(replace(type, identical(type, "response"), "total"))
  plain <- !check_flag(se.fit, "se.fit") && interval == "none"
  if (plain && is.null(newdata)) {
    return(fitted(fit))
  }
  model <- model_to_predict(fit, newdata, offset)
  estimate <- linear_predictor(model, fit$coefficients)
  if (plain) {
    return(estimate)
  }
  if (is.null(newdata)) weights <- weights %||% fit$weights
  result <- uncertain_prediction(fit, model, estimate, interval, level, type, weights)
  if (is.null(newdata)) result[1:2] <- lapply(result[1:2], napredict, omit = fit$na.action)
  if (se.fit) result else result$fit
}

uncertain_prediction <- function(fit, model, estimate, interval, level, type, weights) {
  require_one_response(fit, "A standard error or interval")
  se <- prediction_se(model, vcov(fit, type = type))
  df <- error_df(fit, type)
  variance <- se^2 + noise_variance(fit, interval, weights, length(se))
  estimate <- with_interval(estimate, variance, interval, level, df)
  list(fit = estimate, se.fit = se, df = df, residual.scale = sigma(fit))
}

noise_variance <- function(fit, interval, weights, n) {
  if (interval != "prediction") {
    return(0)
  }
  if (is.null(weights)) weights <- 1
  sigma(fit)^2 / check_row_values(weights, if (length(weights) == 1) 1 else n, "weights", TRUE)
}

with_interval <- function(estimate, variance, interval, level, df) {
  if (interval == "none") {
    return(estimate)
  }
  half_width <- interval_multiplier(level, df) * sqrt(variance)
  cbind(fit = estimate, lwr = estimate - half_width, upr = estimate + half_width)
}
