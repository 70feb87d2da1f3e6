#' Sketched ridge with broom
#'
#' `tidy()` gives the coefficients, `glance()` the chosen point of the path, and `augment()` the
#' predictions, at the cost of [coef.sketch_ridge()] or [predict.sketch_ridge()]. There are no
#' standard errors or tests, because the penalty biases the coefficients on purpose. The
#' tables of a sketched fit print the size of the sketch.
#'
#' @inheritParams sketch_lm-ecosystem
#' @inheritParams predict.sketch_ridge
#' @param x A result of [sketch_ridge()].
#' @param ... Unused.
#' @return A tibble. That of `tidy()` has a row of `term`, `estimate` and `lambda` for each
#'   coefficient and penalty. After `refit = TRUE`, the chosen penalty is the fit's `mu`.
#' @inherit sketch_ridge references
#' @examplesIf requireNamespace("broom", quietly = TRUE)
#' fit <- sketch_ridge(mpg ~ ., mtcars)
#' broom::tidy(fit)
#' broom::glance(fit)
#' @name sketch_ridge-ecosystem
#' @exportS3Method generics::tidy
tidy.sketch_ridge <- function(x, lambda = NULL, ...) {
  tidy_along_path(as.matrix(coef(x, lambda)), lambda %||% chosen_penalty(x), x)
}

#' @rdname sketch_ridge-ecosystem
#' @exportS3Method generics::glance
glance.sketch_ridge <- function(x, ...) {
  as_tidy(data.frame(
    check_ridge(x, "x")[c("lambda", "mu", "df", "risk", "null_risk", "criterion")],
    nobs = x$n_obs, x[c("size", "method", "ensemble", "converged")]
  ), x)
}

#' @rdname sketch_ridge-ecosystem
#' @exportS3Method generics::augment
augment.sketch_ridge <- function(x, data = model.frame(x), newdata = NULL, ...) {
  augmented_with_residuals(x, fitted_columns(predict(x, newdata)), data, newdata)
}
