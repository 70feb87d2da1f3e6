#' Predictions from a generalised linear model
#'
#' Gives the linear predictor \eqn{x'\beta} or the mean. The standard error of the first is
#' \eqn{\sqrt{x'Vx}} for the covariance \eqn{V}, and that of the mean follows by the delta method.
#' With \eqn{p} coefficients a row costs \eqn{p}, or \eqn{p^2} with its standard error.
#'
#' A penalised fit warns of wild predictions: linear predictors, less any offset, that lie outside
#' the range of its response and fitted values (on the link scale) by more than that range's width.
#'
#' @inheritParams predict.sketch_lm
#' @param object A result of [sketch_glm()].
#' @param type A string: `"link"` for the linear predictor, `"response"` for the mean, or `"terms"`
#'   for the part of each term in the linear predictor.
#' @param dispersion A positive number to use as the dispersion, or `NULL`.
#' @param interval Only `"none"`, which some packages pass to every model.
#' @param se.fit `TRUE` to give standard errors too.
#' @return A numeric vector, or a matrix of terms. With `se.fit`, a list of `fit`, `se.fit` and
#'   `residual.scale`.
#' @examples
#' fit <- sketch_glm(stations ~ mag, poisson, quakes)
#' predict(fit, data.frame(mag = 4:6), type = "response", se.fit = TRUE)
#' @export
predict.sketch_glm <- function(object, newdata = NULL, type = c("link", "response", "terms"),
                               se.fit = FALSE, ..., offset = NULL, dispersion = NULL, terms = NULL,
                               na.action = na.pass, interval = "none") {
  check_prediction_dots(...)
  check_choice(interval, "none", "interval")
  fit <- check_glm(object)
  type <- check_prediction_type(type, c("link", "response"))
  if (!check_se_fit(se.fit, sys.call()) && wants_fitted_values(newdata, type)) {
    field <- if (type == "link") "linear.predictors" else "fitted.values"
    return(row_values(fit, field, "predict() without `newdata`"))
  }
  newdata <- rows_to_predict(fit, newdata, na.action)
  model <- model_to_predict(fit, newdata, offset)
  covariance <- if (se.fit) vcov(fit, dispersion = dispersion)
  result <- predictions(fit, newdata, model, type, terms, covariance)
  if (!is.null(newdata) && type != "terms") warn_if_wild_link(fit, result$fit, model$offset)
  if (type == "response" && length(result$fit) > 0) {
    if (se.fit) result$se.fit <- result$se.fit * abs(fit$family$mu.eta(result$fit))
    result$fit[] <- fit$family$linkinv(result$fit)
  }
  if (se.fit) c(result, residual.scale = sqrt(glm_dispersion(fit, dispersion))) else result$fit
}

# R takes `s`, which is glmnet's name for the penalty, as short for `se.fit`.
check_se_fit <- function(se.fit, call) {
  if ("s" %in% names(call) && !is.logical(se.fit)) check_dots_empty(s = se.fit)
  check_flag(se.fit, "se.fit")
}
