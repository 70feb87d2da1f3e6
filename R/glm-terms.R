# A GLM fitted again on other columns, for the tests of terms and for profiles.

# The `design` of a fit, its response `y`, `weights` and `offset`, and any absorbed_groups().
fitted_model <- function(fit) {
  frame <- refitted_frame(fit)
  c(
    list(
      design = fitted_design(fit, frame), y = unname(fit[["y"]]),
      weights = unname(fit$prior.weights), offset = fit[["offset"]]
    ),
    if (!is.null(fit[["absorbed"]])) absorbed_groups(fit, frame)
  )
}

# The fit to the columns of `model` that the logical vector `keep` marks.
glm_on_columns <- function(family, model, keep, start = NULL) {
  design <- design_columns(model$design, keep)
  control <- glm_control(se = "none", seed = 1, start = if (any(keep)) start[keep])
  control$groups$absorb <- model[["absorb"]]
  if (is.null(model[["absorb"]])) design <- design_not_empty(design)
  part <- new_model(design, model$y, "y", model$weights, model$offset, design["intercept"])
  part$group_values <- model$group_values
  told_already <- paste0("sketchfit_warning_", c("response", "separation"))
  suppressWarnings(fit_glm(part, family, control, NULL), classes = told_already)
}

# The score statistic, times the dispersion, for enlarging `fit` to the `keep` columns of `model`.
score_statistic <- function(fit, model, keep = rep(TRUE, model$design$n_cols)) {
  design <- design_columns(model$design, keep)
  if (!is.null(model[["absorb"]])) {
    found <- absorb_by(design_with_weights(design, fit$weights), model)
    left <- colSums(triangle_of(found$within)^2)
    values <- design_multiply(found$within, diag(1, design$n_cols))
    design <- as_design(values[, left > alias_tolerance^2 * found$squares, drop = FALSE])
  }
  sum(least_squares(design, ifelse(fit$weights > 0, fit$residuals, 0), fit$weights)$effects^2)
}

#' @export
without_terms.sketch_glm <- function(fit, terms, score) {
  model <- fitted_model(fit)
  cbind(c(rank = fit$rank, deviance = fit$deviance, score = NA), vapply(terms, function(term) {
    smaller <- glm_on_columns(fit$family, model, fit$assign != term, fit$coefficients)
    c(smaller$rank, smaller$deviance, if (score) score_statistic(smaller, model) else NA)
  }, c(0, 0, 0)))
}

#' @export
with_terms.sketch_glm <- function(fit, model, score) {
  base <- glm_on_columns(fit$family, model, model$own)
  start <- replace(numeric(length(model$own)), model$own, base$coefficients)
  own <- c(rank = base$rank, deviance = base$deviance, score = NA)
  cbind(own, vapply(model$added, function(added) {
    keep <- model$own | added
    larger <- glm_on_columns(fit$family, model, keep, start)
    c(larger$rank, larger$deviance, if (score) score_statistic(base, model, keep) else NA)
  }, c(0, 0, 0)))
}
