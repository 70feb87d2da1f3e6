# From a model to a sketch_glm_path: a path, a fit too wide for its Hessian, or one with a general
# penalty or bounds.

fit_glm_path <- function(model, family, control, call) {
  whole <- typical_design(model)
  columns <- columns_to_fit(model, control)
  penalty <- penalty_for_columns(control, whole, columns)
  is_narrowed <- length(columns) < whole$n_cols
  if (!is.null(whole$term_widths)) model$blueprint$assign <- terms_of_columns(whole, columns)
  if (is_narrowed) {
    model <- model_with_columns(model, columns)
    control$start <- check_start(control$start, whole$n_cols)[columns]
  }
  if (!is.null(why_no_errors(control, is_narrowed))) control$se <- "none"
  control$method <- as_method("none", none = TRUE)
  problem <- glm_problem(model, family, replace(control, "lambda", max(control$lambda %||% 1)))
  n <- problem$totals[["n_obs"]]
  plan <- glm_path_plan(control, penalty, typical_design(model), n, is_streamed(model$design))
  plan$has_rare_columns <- has_rare_columns(control, family, typical_design(model))
  plan$dispersion <- known_dispersion(family, problem$totals)
  solution <- solve_glm(model, family, c(problem$plan, plan), problem$totals)
  new_glm_path(model, family, control, call, problem$totals, solution, plan, list(
    columns = if (is_narrowed) columns, n_columns = whole$n_cols,
    column_names = if (is_narrowed) name_runs(whole),
    no_errors = why_no_errors(control, is_narrowed || plan$solver == "iterative")
  ))
}

# As new_glm(), from a solution of ffi_glm_path().
new_glm_path <- function(model, family, control, call, totals, solution, plan, more) {
  points <- solution$points
  points$coefficients <- onto_bounds(points$coefficients, plan)
  solution$coefficients <- points$coefficients[, points$best]
  path <- glm_path_table(solution, plan, totals, model$blueprint$intercept)
  more <- c(more, plan[intersect(names(plan), c("solver", "probes", "lower", "upper"))], list(
    path = path, risk = path$risk[points$best], path_coefficients = points$coefficients,
    risk_cut = points$verdict == "cut", penalty = control$penalty
  ))
  control$lambda <- path$lambda[points$best]
  fit <- new_glm(model, family, control, call, totals, solution, more)
  fit$iter <- sum(points$iter) + if (plan$wants_risk) fit$iter else 0L
  warn_about_path(fit, model, points, plan)
}

# Whether leave-one-out may be fooled by rare levels; see judge_risks() in src/solve/glm/path.c.
has_rare_columns <- function(control, family, design) {
  skips_zeros <- !is.na(vapply(design$blocks, row_entries, 0, design$n_rows))
  can_separate(family) && any(skips_zeros) && is.null(control$penalty) && !has_bounds(control)
}

# The dispersion for judge_risks(), or 0 to have it estimated. That of a 0/1 response follows from
# its mean, and an estimate would be too low exactly where levels are nearly separated.
known_dispersion <- function(family, totals) {
  if (!is.na(fixed_dispersion(family))) {
    fixed_dispersion(family)
  } else if (totals[["not_binary"]] == 0) {
    totals[["weight"]] / totals[["n_obs"]]
  } else {
    0
  }
}

# Dropping columns of zeros saves time, but loses the standard errors. Up to this width, keep them.
few_columns <- 256

columns_to_fit <- function(model, control) {
  d <- typical_design(model)$n_cols
  columns <- if (d > few_columns && !moves_empty_columns(control)) occurring_columns(model)
  if (length(columns) > 0) columns else seq_len(d)
}

why_no_errors <- function(control, is_wide) {
  if (has_bounds(control)) {
    "They do not hold under the bounds `lower` and `upper`."
  } else if (is_wide) {
    "They need the Hessian of all columns, which it never held."
  }
}

# Standardising and its undoing can leave a coefficient a rounding error from its bound.
onto_bounds <- function(coefficients, bounds) {
  for (bound in Filter(length, bounds[c("lower", "upper")])) {
    bound <- rep_len(bound, length(coefficients))
    near <- is.finite(bound) & abs(coefficients - bound) <= 4 * .Machine$double.eps * abs(bound)
    coefficients[near] <- bound[near]
  }
  coefficients
}

glm_path_table <- function(solution, plan, totals, intercept) {
  points <- solution$points
  risk <- points$deviance / totals[["weight"]]
  data.frame(
    lambda = points$lambda,
    df = pmax(replace(points$dimension, points$best, solution$dimension) - intercept, 0),
    risk = replace(risk, !is.finite(risk) | !plan$wants_risk, NA)
  )
}

count_on_bounds <- function(fit) {
  sum(fit$coefficients == fit[["lower"]] | fit$coefficients == fit[["upper"]])
}

warn_about_path <- function(fit, model, points, plan) {
  warn_at <- function(statuses, cause, what, advice) {
    at <- setdiff(which(points$status %in% statuses), points$best)
    lambdas <- toString(signif(utils::head(points$lambda[at], 5), 3))
    if (length(at) > 0) warn(cause, "The path ", what, " at lambda = ", lambdas, ". ", advice)
  }
  warn_at(c("max_iter", "stalled"), "convergence", "did not converge", "Raise `max_iter` or `tol`.")
  if (!fit$boundary) {
    warn_at("boundary", "boundary", "met the edge of the valid means", "Do not rely on it there.")
  }
  if (plan$wants_risk && is.null(fit[["constant_response"]])) {
    if (is.null(fit[["absorbed"]])) warn_if_rows_copied(fit, model)
    warn_about_choice(fit, points$best, plan$lambda, points$verdict)
  }
  n_free <- length(fit$coefficients) + sum(fit[["absorbed"]]$rank) - count_on_bounds(fit)
  if (fit$lambda == 0 && !fit$separated && fit$edf < n_free - 0.5) {
    warn(
      "rank", "Some columns depend on each other, so other coefficients would fit just as well. ",
      "Drop those columns, or set `lambda` above 0."
    )
  }
  fit
}

# `given` is the user's lambda. For separated data, do not advise a fit without a penalty.
warn_about_choice <- function(fit, best, given, verdict) {
  is_perfect <- can_separate(fit$family) && fit$deviance < 0.01 * fit$null.deviance
  if (best == 1 && is_perfect && is.null(given)) {
    warn(
      "edge", "The best `lambda` is the smallest tried. The columns fit the response almost ",
      "perfectly, as under separation, so expect the predictions to be too sure of themselves."
    )
  } else if (verdict == "doubtful") {
    warn(
      "risk", "The penalty of least risk is weak for the size of the coefficients. There the risk ",
      "can be far too low, if rare levels are nearly separated. Check it on rows that were held ",
      "out, and try a larger `lambda`."
    )
  } else if (verdict == "sound" && (fit$null.deviance > 0 || is.na(fit$risk))) {
    warn_at_end_of_risks(fit$path$risk, best, given)
  }
}

warn_at_end_of_risks <- function(risk, best, given) {
  if (best > 1 && is.na(risk[best - 1]) && !is.na(risk[best])) {
    warn(
      "edge", "Below the best `lambda` the risk has no estimate, because a row that is left out ",
      "gets a mean that is not valid, or has leverage 1. So the penalty may be far too strong. ",
      "Use a link that keeps the means valid, such as the log, or give `lambda` yourself."
    )
  } else {
    warn_at_edge(risk, best, list(lambda = given, method = "none"))
  }
}
