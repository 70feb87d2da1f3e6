# The generics of R/fit-generics.R for a sketch_glm, and the accessors that are its own.

check_glm <- function(fit, arg = "object") {
  check_result(fit, "sketch_glm", arg)
  d <- length(fit$coefficients)
  by_row <- c("residuals", "fitted.values", "linear.predictors", "weights", "prior.weights", "y")
  rows <- field_lengths(fit, by_row)
  check_fields(c(
    coefficients = is.double(fit$coefficients), family = inherits(fit$family, "family"),
    trace = is.data.frame(fit$trace),
    cov.unscaled = is.null(fit$cov.unscaled) || identical(dim(fit$cov.unscaled), c(d, d)),
    rows == rows[1],
    field_lengths(fit, c("dispersion", "deviance", "aic", "se", "method", "converged")) == 1,
    are_numbers(fit, c("rank", "edf", "nobs", "df.residual", "lambda"))
  ))
  # A saved fit may hold an estimate of a dispersion that its family fixes.
  fixed <- fixed_dispersion(fit$family)
  if (!is.na(fixed)) fit$dispersion <- fixed
  fit
}

#' @export
check_fit.sketch_glm <- check_glm

#' @export
abilities.sketch_glm <- function(fit) {
  is_penalised <- fit$lambda > 0 || inherits(fit, "sketch_glm_path")
  traits <- c(if (is_penalised) "penalised", if (!fit$converged) "unconverged")
  list(offers = all_abilities, traits = traits)
}

# The sketch changes only the steps, not the optimum, so a converged fit is exact.
#' @export
approximation.sketch_glm <- function(fit) if (!fit$converged) "not converged"

# As in glm(), tests use the normal distribution unless the dispersion is estimated.
#' @export
test_df.sketch_glm <- function(fit, ..., dispersion = NULL) {
  estimated <- is.na(fixed_dispersion(fit$family)) && is.null(dispersion)
  fit[["robust"]]$df %||% if (estimated) fit$df.residual else Inf
}

glm_dispersion <- function(fit, dispersion) {
  if (is.null(dispersion)) {
    return(fit$dispersion)
  }
  if (is_robust(fit)) abort("argument", "`dispersion` has no part in a robust covariance.")
  check_number(dispersion, "dispersion", lower = 0, open = TRUE)
}

#' @export
fit_covariance.sketch_glm <- function(fit, ..., dispersion = NULL, part = identity) {
  check_dots_empty(...)
  dispersion <- glm_dispersion(fit, dispersion)
  if (!has_errors(fit)) {
    reason <- fit[["no_errors"]] %||% "Fit again without se = \"none\"."
    abort("unavailable", "The fit has no standard errors. ", reason)
  }
  if (is_robust(fit)) part(fit$robust$covariance) else dispersion * part(fit$cov.unscaled)
}

has_errors <- function(fit) is_robust(fit) || !is.null(fit$cov.unscaled)

#' @rdname summary.sketch_glm
#' @export
confint.sketch_glm <- function(object, parm = NULL, level = 0.95, ...,
                               method = c("wald", "profile")) {
  check_dots_empty(...)
  fit <- check_glm(object)
  wald <- confint.sketch_fit(fit, parm, level)
  if (check_choice(tolower(method), c("wald", "profile"), "method") == "wald") {
    return(wald)
  }
  require_ability(fit, "A profile interval", "influence", "classical")
  profile_intervals(fit, wald, chosen_coefficients(fit$coefficients, parm), level)
}

#' @export
fit_residuals.sketch_glm <- function(fit, type) {
  mu <- fit$fitted.values
  raw <- fit$y - mu
  switch(type,
    deviance = sign(raw) * sqrt(pmax(fit$family$dev.resids(fit$y, mu, fit$prior.weights), 0)),
    pearson = raw * sqrt(fit$prior.weights / fit$family$variance(mu)),
    working = fit$residuals,
    response = raw
  )
}

#' @export
weights.sketch_glm <- function(object, type = c("prior", "working"), ...) {
  prior <- check_choice(type, c("prior", "working"), "type") == "prior"
  row_values(check_glm(object), if (prior) "prior.weights" else "weights", "weights()")
}

# As for glm(), whose sigma() is the square root of the dispersion only from R 4.3 on.
#' @export
sigma.sketch_glm <- function(object, ...) {
  fit <- check_glm(object)
  has_method <- !is.null(utils::getS3method("sigma", "glm", TRUE, asNamespace("stats")))
  sqrt(if (has_method) fit$dispersion else fit$deviance / fit$df.residual)
}

#' @rdname summary.sketch_glm
#' @export
logLik.sketch_glm <- function(object, ..., REML = FALSE) {
  check_dots_empty(...)
  check_flag(REML, "REML")
  fit <- check_glm(object)
  df <- fit$edf + has_scale_parameter(fit$family)
  structure(df - fit$aic / 2, nobs = fit$nobs, df = df, class = "logLik")
}

#' @export
extractAIC.sketch_glm <- function(fit, scale = 0, k = 2, ...) {
  c(check_glm(fit, "fit")$edf, fit$aic + (k - 2) * fit$edf)
}

#' @export
row_fitter.sketch_glm <- function(fit) glm_row_fitter(fit$family, fit$coefficients)

glm_row_fitter <- function(family, coefficients) {
  force(list(family, coefficients))
  function(model) glm_rows(model, family, coefficients)
}

#' @export
stats_fit.sketch_glm <- function(fit, frame) {
  from <- function(start) {
    glm(frame, fit$family, start = start, contrasts = fit$contrasts, control = list(maxit = 100))
  }
  # glm()'s own start gives its numbers to the last digit, but may have no valid means.
  full <- tryCatch(from(NULL), error = function(error) NULL)
  if (!isTRUE(full$converged)) full <- from(replace(fit$coefficients, is.na(fit$coefficients), 0))
  env <- environment(fit$terms)
  full$formula <- formula(fit)
  full$data <- tryCatch(eval(fit$call$data, env), error = function(error) NULL) %||% env
  full
}
