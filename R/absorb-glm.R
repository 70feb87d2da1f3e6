# From a model with absorbed factors to a sketch_glm.

fit_absorbed_glm <- function(model, family, control, call) {
  check_absorbed_control(control, typical_design(model))
  model <- changed_model(model, with_intercept)
  levels <- survey_levels(model, family, control$groups$absorb)
  found <- solve_without_perfect_rows(model, family, control, levels)
  levels <- found$levels
  solution <- found$solution
  warn_unless_absorbed(solution$absorbed)

  absorbed <- new_absorbed(levels$factors, solution$effects, levels$links, solution$absorbed)
  absorbed <- c(with_infinite_effects(absorbed, levels), found$perfect)
  column_effects <- if (!is.null(control$groups$type)) solution$absorbed$effects
  model <- changed_model(found$model, effects_holder(solution$effects, column_effects))
  model$blueprint <- absorbed_blueprint(model$blueprint)
  if (is_single_ridge(control)) {
    if (control$lambda == 0) control$standardize <- FALSE
    return(new_glm(model, family, control, call, found$totals, solution, list(absorbed = absorbed)))
  }
  new_glm_path(model, family, control, call, found$totals, solution, found$plan, list(
    absorbed = absorbed, path_effects = solution$points$effects,
    n_columns = length(solution$coefficients), no_errors = why_no_errors(control, FALSE)
  ))
}

check_absorbed_control <- function(control, design) {
  if (8 * design$n_cols * (7 * design$n_cols + design$n_rows) > memory_limit()) {
    abort(
      "memory", "With `absorb` the ", format_count(design$n_cols), " columns are held dense, and ",
      "do not fit in `sketchfit.max_memory`. Write the factors as terms of the formula, and give ",
      "them a `penalty` of 0."
    )
  }
  if (control$solver == "iterative") {
    abort("unavailable", "`absorb` has a solver of its own. Leave out solver = \"iterative\".")
  }
}

# The solver starts from the null model's intercept, and centres the columns.
with_intercept <- function(model) {
  if (!model$design$intercept) model$design <- design_with_intercept(model$design)
  model
}
