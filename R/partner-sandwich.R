# What sandwich asks of a fit: the scores of its rows, and the bread.

# sandwich needs each row's scores. `vcov` gives the same covariances without them.
check_for_sandwich <- function(fit) {
  what <- "A sandwich covariance"
  is_absorbed <- !is.null(check_fit(fit, "x")[["absorbed"]])
  if (is_absorbed || is.null(fit[["fitted.values"]])) {
    abort(
      "unavailable", what, " needs the model matrix, which a fit ",
      if (is_absorbed) "with `absorb`" else "to chunks", " does not have. Fit again with ",
      "vcov = ~id to cluster by `id`, or with vcov = \"HC1\". vcov(), summary() and coeftest() ",
      "then use that covariance."
    )
  }
  require_ability(check_fit(fit), what, "influence")
}

working_scores <- function(fit) {
  weights <- fit[["weights"]] %||% 1
  ifelse(weights > 0 & !is.na(fit$residuals), fit$residuals * weights, 0)
}

# For a glm, sandwich has an estimate of its own, which cancels between the bread and the meat.
score_dispersion <- function(fit) {
  family <- family(fit)
  is_fixed <- has_counts(family) || startsWith(family$family, "Negative Binomial")
  if (is_linear_fit(fit) || is_fixed) 1 else sum(working_scores(fit)^2) / sum(fit$weights)
}

#' @exportS3Method sandwich::estfun
estfun.sketch_fit <- function(x, ...) {
  fit <- check_for_sandwich(x)
  scale <- if (is_linear_fit(fit)) default_cluster_scale(fit, sys.parent()) else 1
  scores <- working_scores(fit) * scale / score_dispersion(fit)
  naresid(fit$na.action, model.matrix(fit)[, !are_aliased(fit), drop = FALSE] * scores)
}

# From the exact inverse of X'WX, since a fit's own may come from a sketch.
#' @exportS3Method sandwich::bread
bread.sketch_fit <- function(x, ...) {
  fit <- check_for_sandwich(x)
  inverse <- exact_factors(fit, afresh = TRUE)$inverse
  covariance_with_aliases(inverse, fit$coefficients, FALSE) * length(fit$residuals) *
    score_dispersion(fit)
}
