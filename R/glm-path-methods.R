#' Ridge paths and cross-validation for generalised linear models
#'
#' [sketch_glm()] returns a `sketch_glm_path` if it tunes `lambda`, has a `penalty` or bounds, or
#' has very many columns. This is a `sketch_glm` at the chosen `lambda`, from which `coef()`,
#' `predict()` and `tidy()` can also take any other `lambda` of the path. `plot()` draws the
#' cross-validated risk, or for a single `lambda` the progress of Newton's method.
#'
#' Between fitted values of `lambda`, the coefficients are interpolated by a cubic in
#' \eqn{\log\lambda}, or by a line if the grid is coarse. An estimated error over 0.5% gives a
#' warning. For more digits, fit again at that `lambda`.
#'
#' Sparse and hashed columns of zeros have the coefficient 0. Beyond 256 columns they are left out
#' of the fit, of `summary()` and of `tidy()`, and only `coef()` puts them back.
#'
#' @inheritParams predict.sketch_glm
#' @inheritParams sketch_lm-ecosystem
#' @param object,x A result of [sketch_glm()] with a `path`.
#' @param lambda A numeric vector within the range of `object$path$lambda`, or `NULL` for the
#'   chosen fit, which alone may have standard errors.
#' @param type A string: `"link"` or `"response"`, or for the chosen fit `"terms"`.
#' @param which `NULL`, or panels of [plot.sketch_glm()] to draw instead of the risk.
#' @param complete Unused, since no coefficient is aliased.
#' @param ... For `plot()`, graphical parameters. Otherwise as for a `sketch_glm`.
#' @return `coef()` and `predict()` give a numeric vector, or for several `lambda` a matrix with a
#'   column for each. `tidy()` gives a tibble with a row of `term`, `estimate` and `lambda` for each
#'   coefficient and penalty, and `glance()` adds the `df` and `risk` to that of a `sketch_glm`.
#' @examples
#' formula <- case ~ (age + parity + induced + spontaneous)^2
#' fit <- sketch_glm(formula, binomial, infert, lambda = NULL)
#' fit
#' plot(fit)
#' coef(fit, lambda = c(1, 100))
#' predict(fit, infert[1:3, ], type = "response", lambda = c(1, 100))
#' @name sketch_glm_path
#' @export
coef.sketch_glm_path <- function(object, lambda = NULL, ..., complete = TRUE) {
  check_dots_empty(...)
  fit <- check_glm_path(object)
  coefficients <- path_coefficients(fit, lambda)
  if (!is.null(fit[["columns"]])) {
    coefficients <- with_empty_columns(coefficients, fit)
    rownames(coefficients) <- c(if (fit$intercept) "(Intercept)", spelled_names(fit$column_names))
  }
  as_columns_or_vector(coefficients)
}

check_glm_path <- function(fit, arg = "object") {
  fit <- check_glm(fit, arg)
  path <- fit[["path"]]
  columns <- fit[["columns"]] %||% seq_along(fit$coefficients)
  sound <- is.data.frame(path) && is.numeric(path$risk) && fit$lambda %in% path$lambda &&
    is_real_matrix(fit$path_coefficients, length(fit$coefficients), nrow(path))
  in_range <- length(columns) == length(fit$coefficients) && is_number(fit$n_columns) &&
    isTRUE(all(columns >= 1 & columns <= fit$n_columns))
  check_fields(c(path = sound, columns = in_range))
  fit
}

# A row for each fitted column, and a column for each `lambda` (by default the chosen one).
path_coefficients <- function(fit, lambda) {
  if (is.null(lambda)) {
    return(as.matrix(fit$coefficients))
  }
  lambda <- check_within_path(fit, lambda)
  knots <- fit$path$lambda
  weights <- vapply(lambda, function(at) lagrange_weights(at, knots, near_knots(at, knots)), knots)
  coefficients <- fit$path_coefficients %*% weights
  if (!all(lambda %in% knots)) warn_if_coarse(fit, lambda, coefficients)
  if (!is.null(fit[["lower"]])) coefficients <- pmin(pmax(coefficients, fit$lower), fit$upper)
  with_dimnames(coefficients, names(fit$coefficients), signif(lambda, 6))
}

# Which knots (fitted values of lambda) to interpolate: usually the four nearest. A cubic would
# swing if they are uneven or far apart, or if one is 0, so then only the two around `lambda`.
near_knots <- function(lambda, knots) {
  below <- findInterval(lambda, knots, all.inside = TRUE)
  near <- intersect(min(max(below - 1, 1), max(length(knots) - 3, 1)) + 0:3, which(knots > 0))
  gaps <- diff(log10(knots[near]))
  if (lambda < min(knots[near], Inf) || any(gaps > 1) || any(gaps > 5 * min(gaps, Inf))) {
    near <- intersect(below + 0:1, seq_along(knots))
  }
  near
}

# On the log scale, unless a knot is 0.
lagrange_weights <- function(lambda, knots, near) {
  place <- if (knots[near[1]] > 0) log else identity
  weight <- function(k) {
    others <- place(knots[setdiff(near, k)])
    prod((place(lambda) - others) / (place(knots[k]) - others))
  }
  replace(numeric(length(knots)), near, vapply(near, weight, 0))
}

# Multiplied by the path's coefficients, these weights estimate the error of interpolation. A curve
# is compared with the one through one more knot, or one fewer if none is within a factor of 10. A
# line's error is bounded, since on the log scale 1 / (a + lambda) has no more curvature than slope.
error_weights <- function(lambda, knots) {
  near <- near_knots(lambda, knots)
  weights <- lagrange_weights(lambda, knots, near)
  if (length(near) <= 2) {
    gap <- log(max(knots[near]) / min(knots[near]))
    share <- if (is.finite(gap)) prod(weights[near]) * gap / 2 else prod(weights[near] > 0)
    return(replace(weights, near, share * c(-1, 1)[seq_along(near)]))
  }
  nearest <- order(abs(log(knots / lambda)))
  beside <- knots >= min(knots[near]) / 10 & knots <= max(knots[near]) * 10
  extra <- setdiff(nearest[beside[nearest]], near)
  other <- if (length(extra) > 0) c(near, extra[1]) else utils::head(intersect(nearest, near), -1)
  weights - lagrange_weights(lambda, knots, other)
}

# Each coefficient is scaled by its largest size on the path, so that units do not matter.
warn_if_coarse <- function(fit, lambda, coefficients) {
  knots <- fit$path$lambda
  sizes <- abs(fit$path_coefficients)
  largest <- sizes[cbind(seq_len(nrow(sizes)), max.col(sizes, "first"))]
  units <- replace(1 / largest, c(which(largest == 0), if (fit$intercept) 1), 0)
  errors <- fit$path_coefficients %*% vapply(lambda, error_weights, knots, knots)
  coarse <- which(units %*% abs(errors) > 0.005 * units %*% abs(coefficients))
  if (length(coarse) > 0) {
    warn(
      "interpolation", "The path is too coarse to give three digits at `lambda` = ",
      toString(signif(utils::head(lambda[coarse], 5), 6)), if (length(coarse) > 5) " and others",
      ". Fit again with that `lambda`, or use one of the fit's `path$lambda`."
    )
  }
}

with_empty_columns <- function(coefficients, fit) {
  full <- matrix(0, fit$n_columns, ncol(coefficients))
  full[fit$columns, ] <- coefficients
  with_dimnames(full, NULL, colnames(coefficients))
}

#' @rdname sketch_glm_path
#' @export
predict.sketch_glm_path <- function(object, newdata = NULL, type = "link", se.fit = FALSE, ...,
                                    lambda = NULL, offset = NULL, na.action = na.pass) {
  fit <- check_glm_path(object)
  if (check_se_fit(se.fit, sys.call())) check_errors_at(fit, lambda)
  is_stored <- is.null(newdata) && !identical(type, "terms")
  if (is.null(lambda) && (is_stored || is.null(fit[["columns"]]))) {
    return(predict.sketch_glm(
      fit, newdata, type, se.fit, ...,
      offset = offset, na.action = na.action
    ))
  }
  if (identical(type, "terms")) {
    abort("unavailable", "Only the chosen fit of a model with all its columns predicts by terms.")
  }
  check_dots_empty(...)
  on_link <- check_choice(type, c("link", "response"), "type") == "link"
  model <- model_to_predict(fit, rows_to_predict(fit, newdata, na.action), offset)
  eta <- path_predictor(fit, model, path_coefficients(fit, lambda))
  if (!is.null(newdata)) warn_if_wild_link(fit, eta, model$offset)
  if (!on_link && length(eta) > 0) eta[] <- fit$family$linkinv(eta)
  napredict(if (is.null(newdata)) fit$na.action, eta)
}

# New data in matrix form may be dense, so pad the coefficients rather than copy some columns.
path_predictor <- function(fit, model, coefficients) {
  if (!is.null(fit[["columns"]]) && is.null(fit$terms)) {
    coefficients <- with_empty_columns(coefficients, fit)
  } else if (!is.null(fit[["columns"]])) {
    model <- model_with_columns(model, fit$columns)
  }
  linear_predictor(model, as_columns_or_vector(coefficients))
}

check_errors_at <- function(fit, lambda) {
  fit_covariance(fit, part = diag)
  if (!is.null(lambda)) {
    abort("unavailable", "Only the chosen fit has standard errors. Fit again with that `lambda`.")
  }
}

#' @rdname sketch_glm_path
#' @exportS3Method generics::tidy
tidy.sketch_glm_path <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...,
                                 lambda = NULL) {
  fit <- check_glm_path(x, "x")
  if (check_flag(conf.int, "conf.int")) check_errors_at(fit, lambda)
  if (is.null(lambda) && has_errors(fit)) {
    table <- tidy.sketch_fit(fit, conf.int, conf.level, exponentiate, ...)
    return(replace(table, "lambda", fit$lambda))
  }
  estimates <- path_coefficients(fit, lambda)
  if (check_flag(exponentiate, "exponentiate")) estimates <- exp(estimates)
  tidy_along_path(estimates, lambda %||% fit$lambda)
}

#' @rdname sketch_glm_path
#' @exportS3Method generics::glance
glance.sketch_glm_path <- function(x, ...) {
  path <- check_glm_path(x, "x")$path
  replace(NextMethod(), c("df", "risk"), path[path$lambda == x$lambda, c("df", "risk")])
}
