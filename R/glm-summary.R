#' Inference for a generalised linear model
#'
#' The methods of a [sketch_glm()] give what those of [glm()] give. See [fit_methods] for the ones
#' that all fits share.
#'
#' The covariance is \eqn{\phi (X'WX + \lambda I)^{-1}}. The dispersion \eqn{\phi} is the family's
#' `dispersion` if that is a number, 1 for the binomial and Poisson families, and otherwise the
#' Pearson statistic over the residual degrees of freedom. `sigma()` follows `glm()`: it is
#' \eqn{\sqrt\phi} from R 4.3 on, and before that the square root of the mean deviance. `confint()`
#' gives Wald intervals. `method = "profile"` gives the profile-likelihood intervals of `glm()`, for
#' about seven fits a coefficient. The likelihood leaves out rows of weight 0.
#'
#' @param object A result of [sketch_glm()].
#' @param dispersion A positive number to use as \eqn{\phi}, or `NULL`.
#' @param parm A character or numeric vector of coefficients, or `NULL` for all.
#' @param level A number between 0 and 1: the confidence level.
#' @param method A string: `"wald"` or `"profile"`.
#' @param correlation `TRUE` to add the correlations of the coefficients.
#' @param symbolic.cor `TRUE` to print those as symbols.
#' @param REML `TRUE` or `FALSE`. As for `glm()`, it has no effect.
#' @param ... Unused.
#' @return `summary()` gives a list of class `summary.sketch_glm`, whose `coefficients` is a matrix
#'   of estimates, standard errors and tests.
#' @examples
#' fit <- sketch_glm(stations ~ mag + depth, poisson, quakes, size = 100, seed = 1)
#' summary(fit)
#' confint(fit)
#' @export
summary.sketch_glm <- function(object, dispersion = NULL, correlation = FALSE, symbolic.cor = FALSE,
                               ...) {
  check_dots_empty(...)
  fit <- check_glm(object)
  d <- length(fit$coefficients)
  se <- if (has_errors(fit)) standard_errors(fit, dispersion = dispersion) else rep(NA_real_, d)
  scaled <- if (has_errors(fit)) vcov(fit, complete = FALSE, dispersion = dispersion)
  phi <- glm_dispersion(fit, dispersion)
  structure(
    c(
      fit[c("call", "family", "deviance", "null.deviance", "aic", "df.residual", "df.null")],
      fit[c("iter", "se")],
      list(
        coefficients = coefficient_table(
          fit$coefficients, se, test_df(fit, dispersion = dispersion)
        ),
        aliased = is.na(fit$coefficients), dispersion = phi, terms = fit[["terms"]],
        contrasts = fit[["contrasts"]], cov.scaled = scaled,
        cov.unscaled = if (is.null(scaled) || isTRUE(phi == 1)) scaled else scaled / phi,
        deviance.resid = if (!is.null(fit$residuals)) residuals(fit),
        df = c(fit$rank, fit$df.residual, d), na.action = fit$na.action, omitted = fit$omitted,
        notes = c(describe_glm(fit), describe_glm_errors(fit))
      ),
      correlation_fields(scaled %||% vcov(fit), correlation, symbolic.cor)
    ),
    class = "summary.sketch_glm"
  )
}

# How the fit was made, and whether it reached the optimum.
describe_glm <- function(fit) {
  hessian <- if (fit$method == "none") {
    reason <- if (isTRUE(fit[["cheaper"]])) "cost more" else "save too little"
    paste0("the exact Hessian", if (fit$too_small) paste(", since a sketch would", reason))
  } else {
    paste("a Hessian from", describe_sketch(c(fit, n_certain = 0)))
  }
  c(
    paste0(
      "Fitted to all ", format_count(fit$nobs), " rows in ", fit$iter, " Newton step",
      if (fit$iter != 1) "s", ", with ", hessian, "."
    ),
    if (fit$lambda > 0) {
      paste0(
        "The ridge penalty of ", format(fit$lambda), " leaves ", format_count(signif(fit$edf, 3)),
        " effective coefficients."
      )
    },
    describe_glm_status(fit)
  )
}

describe_glm_status <- function(fit) {
  c(
    if (fit$separated) "The data show separation, so some coefficients are really infinite.",
    if (fit$boundary) "It stopped at the boundary of the valid means.",
    if (!fit$converged && !fit$boundary) "It did not converge."
  )
}

describe_glm_errors <- function(fit) {
  if (is_robust(fit)) {
    return(fit$robust$note)
  }
  c(
    switch(fit$se,
      exact = "Standard errors come from the exact Hessian.",
      sketch = "Standard errors come from a debiased sketch, and are right to within 3%.",
      none = "Standard errors were not computed."
    ),
    if (fit$lambda > 0 && fit$se != "none") "They treat the penalty as a prior."
  )
}

deviance_lines <- function(x, digits) {
  number <- function(value) format(signif(value, max(5, digits + 1)), big.mark = ",")
  df <- vapply(round(c(x$df.null, x$df.residual), 1), format_count, "")
  c(
    paste0("Family: ", x$family$family, ", with the ", x$family$link, " link"),
    paste(
      c("    Null deviance:", "Residual deviance:"), number(c(x$null.deviance, x$deviance)), "on",
      df, "degrees of freedom"
    ),
    describe_omitted(x),
    paste0("AIC: ", number(x$aic), ", dispersion: ", format(signif(x$dispersion, digits))),
    ""
  )
}

#' @export
print.sketch_glm <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  x <- check_glm(x, "x")
  print_call(x$call)
  print_coefficients(x$coefficients, digits)
  writeLines(deviance_lines(x, digits))
  say(paste(describe_glm(x), collapse = " "))
  invisible(x)
}

#' @export
print.summary.sketch_glm <- function(x, digits = max(3, getOption("digits") - 3), ...,
                                     symbolic.cor = x[["symbolic.cor"]]) {
  print_call(x$call)
  if (x$se == "none" && all(is.na(x$coefficients[, 2]))) {
    print_coefficients(setNames(x$coefficients[, 1], rownames(x$coefficients)), digits)
  } else {
    print_coefficient_table(x$coefficients, digits, ...)
    cat("\n")
  }
  writeLines(deviance_lines(x, digits))
  print_correlation(x[["correlation"]], symbolic.cor)
  say(paste(x$notes, collapse = " "))
  invisible(x)
}
