# The generics of R/fit-generics.R for a sketch_lm, and the accessors that are its own.

check_lm <- function(fit, arg = "object") {
  check_result(fit, "sketch_lm", arg)
  d <- NROW(fit$coefficients)
  k <- NCOL(fit$coefficients)
  is_square <- function(x, n) is.double(x) && identical(dim(x), c(n, n))
  each <- function(test, ...) vapply(c(...), function(field) test(fit[[field]]), NA)
  check_fields(c(
    coefficients = is.double(fit$coefficients), cov.unscaled = is_square(fit$cov.unscaled, d),
    full_rss = is_square(fit$full_rss, k), error_rss = is_square(fit$error_rss, k),
    error_scale = is_square(fit$error_scale, k) ||
      (is.null(fit$error_scale) && !is.null(fit$error_cov)),
    error_cov = is_square(fit$error_cov, d * k) || is.null(fit$error_cov),
    excess = is.numeric(fit$excess) && length(fit$excess) == k,
    ensemble = is_number(fit$ensemble) && fit$ensemble >= 1, totals = is.list(fit$totals),
    are_numbers(fit, c("rank", "nobs", "df.residual", "size", "n_certain")),
    each(function(x) is.character(x) && length(x) == 1, "method", "solver"),
    each(function(x) isTRUE(x) || isFALSE(x), "debias", "strained", "intercept"),
    each(function(x) is.null(x) || is.numeric(x), "residuals", "weights"),
    each(function(x) is.null(x) || is.list(x), "measures")
  ))
  fit
}

#' @export
check_fit.sketch_lm <- check_lm

#' @export
abilities.sketch_lm <- function(fit) {
  list(offers = all_abilities, traits = if (!is_full_precision(fit)) "approximate")
}

#' @export
approximation.sketch_lm <- function(fit) {
  if (!is_full_precision(fit)) {
    paste0(count_sketches(fit, "rows", fit$nobs), if (fit$solver != "sketch") ", partly refined")
  }
}

# Whether a fit is so near the full one that no test statistic or likelihood can tell them apart.
# The excess times the rows is about twice the gap between their log-likelihoods.
is_full_precision <- function(fit) fit$solver != "sketch" && max(fit$excess) * fit$nobs < 1e-6

check_error_type <- function(type) check_choice(type, c("total", "sketch"), "type")

#' @export
test_df.sketch_lm <- function(fit, ..., type = "total") {
  is_total <- check_error_type(type) == "total"
  if (is_robust(fit) && is_total) {
    return(fit$robust$df)
  }
  if (fit$solver != "sketch") {
    return(fit$df.residual)
  }
  min(fit$ensemble * (fit$size - fit$rank), if (is_total) fit$df.residual)
}

#' @export
fit_covariance.sketch_lm <- function(fit, ..., type = "total", part = identity) {
  check_dots_empty(...)
  type <- check_error_type(type)
  if (is_robust(fit) && type == "total") {
    return(part(fit$robust$covariance))
  }
  scale <- if (type == "total") per_residual_df(fit, fit$error_rss) else 0 * fit$error_rss
  scale <- part(scale + fit$error_scale %||% 0)
  unscaled <- part(fit$cov.unscaled)
  covariance <- if (length(scale) == 1) scale[1] * unscaled else kronecker(scale, unscaled)
  if (is.null(fit$error_cov)) covariance else covariance + part(fit$error_cov)
}

per_residual_df <- function(fit, rss) if (fit$df.residual > 0) rss / fit$df.residual else rss * NaN

#' @export
sigma.sketch_lm <- function(object, ...) {
  fit <- check_lm(object)
  setNames(sqrt(per_residual_df(fit, diag(fit$full_rss))), names(fit$excess))
}

#' @rdname summary.sketch_lm
#' @export
logLik.sketch_lm <- function(object, REML = FALSE, ...) {
  check_dots_empty(...)
  fit <- require_ability(check_lm(object), "logLik()", "one_response")
  n <- fit$nobs
  if (!is_full_precision(fit)) {
    warn(
      "approximate", "The log-likelihood of this approximate fit is about ",
      format_count(signif(n * log1p(fit$excess) / 2, 2)), " below the full fit's, so do not ",
      "compare models by it. Fit again with solver = \"exact\"."
    )
  }
  log_determinant <- 0
  if (check_flag(REML, "REML")) {
    r <- exact_factors(require_ability(fit, "REML", "model_matrix"))$root
    log_determinant <- 2 * sum(log(abs(diag(ordered_triangle(r, fit$coefficients)))))
    n <- fit$df.residual
  }
  value <- (fit$totals$log_weight - log_determinant - n * (log(2 * pi * fit$deviance / n) + 1)) / 2
  structure(value, nall = fit$nobs, nobs = n, df = fit$nobs - fit$df.residual + 1, class = "logLik")
}

#' @export
fit_residuals.sketch_lm <- function(fit, type) {
  fit$residuals * if (type %in% c("deviance", "pearson")) sqrt(fit$weights %||% 1) else 1
}

#' @export
row_fitter.sketch_lm <- function(fit) lm_row_fitter(fit$coefficients)

lm_row_fitter <- function(coefficients) {
  force(coefficients)
  function(model) list(residuals = lm_rows(model, coefficients)$residuals, weights = model$weights)
}

#' @export
stats_fit.sketch_lm <- function(fit, frame) {
  lm(frame, y = !is.null(fit[["y"]]), contrasts = fit$contrasts)
}

#' @export
family.sketch_lm <- function(object, ...) gaussian()

#' @export
extractAIC.sketch_lm <- function(fit, scale = 0, k = 2, ...) {
  n <- rows_in_aic(require_ability(check_lm(fit), "Choosing terms by AIC", "term_tests"))
  misfit <- if (scale > 0) fit$deviance / scale - n else n * log(fit$deviance / n)
  c(fit$rank, misfit + k * fit$rank)
}

# Dropping the columns S raises the residual sum of squares by the unscaled Wald statistic of b[S].
# With aliases, only the combinations of b[S] orthogonal to the null space count.
#' @export
without_terms.sketch_lm <- function(fit, terms, score) {
  factors <- exact_factors(fit)
  cbind(c(rank = fit$rank, deviance = fit$deviance), vapply(
    estimable_parts(fit, terms, factors$root), function(part) {
      c(fit$rank - part$df, fit$deviance + wald_of_part(part, fit$coefficients, factors$inverse))
    }, c(0, 0)
  ))
}

# One pass reduces all the columns to a triangular factor, and each model is fitted to that.
#' @export
with_terms.sketch_lm <- function(fit, model, score) {
  y <- numeric_response(model) - offset_or_zero(model)
  whole <- least_squares(model$design, y, model$weights)
  vapply(c(list(FALSE), model$added), function(added) {
    columns <- whole$sums[, which(model$own | added), drop = FALSE]
    part <- least_squares(as_design(columns), whole$sums[, ncol(whole$sums)])
    c(rank = length(part$kept), deviance = part$full_rss[1])
  }, c(0, 0))
}
