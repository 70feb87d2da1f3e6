# The accessors of a sketch_glm, documented with summary.sketch_glm().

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

# As in glm(), tests use the normal distribution unless the dispersion is estimated.
glm_df <- function(fit, dispersion = NULL) {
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

#' @rdname summary.sketch_glm
#' @export
vcov.sketch_glm <- function(object, complete = TRUE, ..., dispersion = NULL) {
  check_dots_empty(...)
  fit <- check_glm(object)
  covariance_with_aliases(glm_covariance(fit, dispersion), fit$coefficients, complete)
}

# With `part = diag`, only the diagonal.
glm_covariance <- function(fit, dispersion = NULL, part = identity) {
  dispersion <- glm_dispersion(fit, dispersion)
  if (!has_errors(fit)) {
    reason <- fit[["no_errors"]] %||% "Fit again without se = \"none\"."
    abort("unavailable", "The fit has no standard errors. ", reason)
  }
  if (is_robust(fit)) part(fit$robust$covariance) else dispersion * part(fit$cov.unscaled)
}

has_errors <- function(fit) is_robust(fit) || !is.null(fit$cov.unscaled)

glm_errors <- function(fit, dispersion = NULL) {
  standard_errors(glm_covariance(fit, dispersion, diag), fit$coefficients)
}

#' @rdname summary.sketch_glm
#' @export
confint.sketch_glm <- function(object, parm = NULL, level = 0.95, ...,
                               method = c("wald", "profile")) {
  check_dots_empty(...)
  fit <- check_glm(object)
  wald <- confidence_intervals(fit$coefficients, glm_errors(fit), glm_df(fit), parm, level)
  if (check_choice(tolower(method), c("wald", "profile"), "method") == "wald") {
    return(wald)
  }
  require_classical(check_maximum_likelihood(fit, "A profile interval"), "A profile interval")
  profile_intervals(fit, wald, chosen_coefficients(fit$coefficients, parm), level)
}

#' @rdname summary.sketch_glm
#' @export
coef.sketch_glm <- function(object, complete = TRUE, ...) {
  b <- check_glm(object)$coefficients
  if (object$lambda > 0) check_own_penalty(object$lambda, list(...))
  if (complete) b else b[!is.na(b)]
}

# coef() ignores other arguments, as for a glm, but these would ask for another fit.
check_own_penalty <- function(lambda, dots) {
  for (arg in intersect(c("lambda", "s"), names(dots))) {
    if (!all(dots[[arg]] %in% lambda)) {
      abort(
        "argument", "`", arg, "` asks for another penalty, but the fit has only `lambda` = ",
        signif(lambda, 6), ". Fit again with that `lambda`, or with lambda = NULL for a path."
      )
    }
  }
}

#' @export
fitted.sketch_glm <- function(object, ...) {
  row_values(check_glm(object), object$fitted.values, "fitted values")
}

#' @rdname summary.sketch_glm
#' @export
residuals.sketch_glm <- function(object, type = "deviance", ...) {
  types <- c("deviance", "pearson", "working", "response", "partial")
  type <- check_choice(type, types, "type", newer = "partial")
  if (type == "partial") {
    return(partial_residuals(object))
  }
  fit <- check_glm(object)
  row_values(fit, if (!is.null(fit$residuals)) glm_residuals(fit, type), "residuals")
}

glm_residuals <- function(fit, type) {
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
  row_values(check_glm(object), if (prior) object$prior.weights else object$weights, "weights")
}

#' @export
family.sketch_glm <- function(object, ...) check_glm(object)$family

#' @export
nobs.sketch_glm <- function(object, ...) check_glm(object)$nobs

#' @export
deviance.sketch_glm <- function(object, ...) check_glm(object)$deviance

# From R 4.3 on, a glm has a method of its own, which gives the root of the dispersion.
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
terms.sketch_glm <- function(x, ...) fitted_terms(x)

#' @export
formula.sketch_glm <- function(x, ...) fitted_formula(x, sys.function(sys.parent()))

#' @export
model.frame.sketch_glm <- function(formula, ...) {
  frame_for_caller(check_glm(formula), parent.frame(), ...)
}

#' @export
model.matrix.sketch_glm <- function(object, ...) {
  refitted_matrix(require_whole_model(check_glm(object), "model.matrix()"), ...)
}
