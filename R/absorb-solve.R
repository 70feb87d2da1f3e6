# One run of the solver on a GLM with fixed effects. C sees each factor's indicators as further
# columns (see src/solve/glm/step/absorbed.h), whose coefficients are split off afterwards.

# The `solution`, `plan` and `totals` of a run on a `model` that level_finder() has prepared.
solve_absorbed <- function(model, family, control, levels) {
  design <- typical_design(model)
  start <- check_start(control$start, design$n_cols - 1)
  control[c("method", "start", "size")] <- list(as_method("none", none = TRUE), NULL, NULL)
  problem <- glm_problem(model, family, replace(control, "lambda", max(control$lambda %||% 1)))
  by_size <- order(vapply(levels$factors, `[[`, 0, "n_levels"), decreasing = TRUE)
  plan <- absorbed_plan(control, design, problem$totals[["n_obs"]], levels$factors[by_size])
  plan <- c(plan, list(from_guess = TRUE, start = if (!is.null(start)) c(NaN, start)))
  plan <- c(plan, problem$plan[setdiff(names(problem$plan), names(plan))])
  model <- changed_model(model, indicator_adder(by_size))
  solution <- solve_glm(model, family, plan, problem$totals)
  unheld <- if (!plan$absorbed$drops_aliased) which(solution$aliased != 0)
  if (length(unheld) > 0) {
    abort(
      "rank", "The factors of `absorb` explain ", ticked(design_names(design)[unheld[1]]), ", and ",
      "its `penalty` is 0, so it has no estimate. Drop it, or give it a penalty."
    )
  }
  list(
    solution = split_off_effects(solution, levels$factors, by_size),
    plan = without_intercept_bounds(plan), totals = problem$totals
  )
}

# What ffi_glm_path() needs besides the plan of glm_problem().
absorbed_plan <- function(control, design, n, factors) {
  wants_risk <- length(control$lambda) != 1
  n_levels <- sum(vapply(factors, `[[`, 0, "n_levels"))
  is_free <- identical(control$lambda, 0) && !has_bounds(control)
  c(penalty_for_columns(control, design, seq_len(design$n_cols)), list(
    absorbed = c(default_stops$absorb, list(
      factors = factors, n_cells = length(factors[[1]]$codes), drops_aliased = is_free
    )),
    lambda = control$lambda, wants_risk = wants_risk, is_costly = FALSE, solver = "direct",
    probes = if (wants_risk) probe_count(control$probes, TRUE, n, design$n_cols + n_levels) else 0,
    block = design$n_cols, is_low_rank = FALSE, patience = 0, has_rare_columns = FALSE,
    dispersion = 0, se = se_code(if (is_free || control$se != "none") "exact" else "none")
  ))
}

without_intercept_bounds <- function(plan) {
  for (bound in intersect(c("lower", "upper"), names(plan))) plan[[bound]] <- plan[[bound]][-1]
  plan
}

indicator_adder <- function(by_size) {
  force(by_size)
  indicators <- function(factor) {
    variable <- list(values = factor$codes, n_levels = factor$n_levels, n_cols = factor$n_levels)
    list(n_cols = factor$n_levels, variables = list(variable))
  }
  function(model) {
    added <- lapply(unname(model$factors[by_size]), indicators)
    model$design$blocks <- c(model$design$blocks, added)
    model$design$n_cols <- sum(block_widths(model$design$blocks))
    model
  }
}

# Splits the coefficients into the predictors' and the `effects`. The largest factor gets the
# intercept.
split_off_effects <- function(solution, factors, by_size) {
  sizes <- vapply(factors, `[[`, 0, "n_levels")
  n_before <- length(solution$coefficients) - sum(sizes)
  predictors <- seq_len(n_before)[-1]
  before <- (n_before + cumsum(sizes[by_size]) - sizes[by_size])[order(by_size)]
  effects_in <- function(b) {
    effects <- Map(function(size, before) b[before + seq_len(size), , drop = FALSE], sizes, before)
    effects[[by_size[1]]] <- effects[[by_size[1]]] + rep(b[1, ], each = max(sizes))
    effects
  }
  solution$effects <- effects_in(cbind(solution$coefficients))
  solution$points$effects <- effects_in(solution$points$coefficients)
  solution$points$coefficients <- solution$points$coefficients[predictors, , drop = FALSE]
  solution$absorbed$effects <- solution$absorbed$effects[order(by_size)]
  if (!is.null(solution$escape)) solution$escape_effects <- effects_in(cbind(solution$escape))
  for (field in c("coefficients", "aliased", "escape")) {
    solution[[field]] <- solution[[field]][predictors]
  }
  solution$covariance <- solution$covariance[predictors, predictors, drop = FALSE]
  solution
}
