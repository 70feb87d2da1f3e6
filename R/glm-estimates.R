# From a solution of ffi_glm() to a sketch_glm.

# `more` holds further fields, among them any `absorbed` factors and `path`.
new_glm <- function(model, family, control, call, totals, solution, more) {
  absorbed <- more[["absorbed"]]
  if (!is.null(absorbed)) control[c("method", "debias")] <- list(list(name = "none"), FALSE)
  coefficients <- setNames(solution$coefficients, design_names(typical_design(model)))
  coefficients[solution$aliased == 1] <- NA
  if (!is_streamed(model$design)) {
    model$rows <- glm_rows(model, family, coefficients)
    if (!is.null(absorbed)) model$rows <- rows_at_limits(model, family, absorbed)
  }
  sums <- model_sums(model, likelihood_summer(family, coefficients, solution$deviance, totals))
  fit <- c(
    list(coefficients = coefficients, family = family), model[["rows"]],
    glm_estimates(solution, sums, family, totals[["n_obs"]], model$blueprint$intercept, absorbed),
    glm_settings(solution, control, totals[["n_obs"]]), more,
    list(offset = model$offset, omitted = omitted_count(model))
  )
  if (length(absorbed[["separating"]]) > 0) fit$separated <- TRUE
  is_path <- !is.null(more[["path"]])
  if (is_path || fit$lambda > 0) fit <- with_response_range(fit, model)
  classes <- c(if (!is.null(absorbed)) "sketch_absorbed", if (is_path) "sketch_glm_path")
  fit <- finish_fit(fit, c(classes, "sketch_glm"), model, call, control$groups)
  if (totals[["doubts"]] > 0) warn_about_response(model$y_arg, family)
  warn_about_status(fit, model, solution)
  fit
}

# Fixed effects count in the rank, and include an intercept.
glm_estimates <- function(solution, sums, family, n_obs, intercept, absorbed) {
  n_effects <- absorbed$rank %||% 0L
  edf <- solution$dimension + n_effects
  df <- n_obs - edf
  fixed <- fixed_dispersion(family)
  estimated <- if (df > 0) sums[["pearson"]] / df else NaN
  list(
    rank = sum(solution$aliased == 0) + n_effects, edf = edf, nobs = n_obs, df.residual = df,
    df.null = n_obs - (intercept || n_effects > 0), deviance = sums[["deviance"]],
    null.deviance = solution$null_deviance, objective = solution$objective,
    aic = sums[["aic"]] + 2 * (edf + aic_has_scale(family)),
    dispersion = if (is.na(fixed)) estimated else fixed,
    cov.unscaled = solution$covariance, se = se_kinds[solution$se + 1]
  )
}

glm_settings <- function(solution, control, n_obs) {
  exact <- solution$size == 0
  records <- solution$trace
  list(
    lambda = control$lambda, standardize = control$standardize,
    method = if (exact) "none" else control$method$name,
    size = if (exact) n_obs else as.double(solution$size),
    ensemble = if (exact) 1 else control$ensemble, debias = control$debias && !exact,
    too_small = exact && control$method$name != "none",
    converged = solution$status %in% c("converged", "separated"),
    separated = solution$status == "separated", boundary = solution$status == "boundary",
    iter = nrow(records),
    trace = data.frame(
      iteration = seq_len(nrow(records)), objective = records[, 1], gap = records[, 2],
      step = records[, 3], size = ifelse(records[, 4] > 0, records[, 4], NA_real_)
    )
  )
}
