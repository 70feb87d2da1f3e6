# From a model with absorbed factors to a sketch_lm.

fit_absorbed_lm <- function(model, control, call) {
  model <- without_intercept(model)
  terms <- control$groups$absorb
  in_memory <- !is_streamed(model$design)
  head <- without_intercept(model[["head"]] %||% model)
  design <- least_squares_design(head)
  if (in_memory) {
    model$factors <- groupings_of(terms, model$group_values)
    problem <- list(design = design, factors = model$factors)
    seen <- count_rows(model, design)
  } else {
    seen <- model_sums(model, combination_summer(terms), merge_combinations)
    problem <- problem_of_cells(seen$cells, terms, design$n_responses)
    seen$totals$omitted <- omitted_count(model)
  }
  solution <- solve_within(problem, control[c("tol", "max_iter")])
  warn_unless_absorbed(solution)
  links <- factor_links(problem$factors, problem$counts %||% row_counts(design))
  absorbed <- new_absorbed(problem$factors, fitted_effects(solution), links, solution)
  absorbed$within_squares <- solution$within_squares
  labels <- list(design_names(design), if (design$n_responses > 1) response_names(head, design))
  fields <- c(absorbed_estimates(solution, seen, labels, absorbed$rank), list(absorbed = absorbed))
  if (in_memory) {
    # Rows without weight may be in levels that have no effect, and then have no fitted value.
    model$effects <- lapply(absorbed$factors, `[[`, "effects")
    model$within <- solution$within
  } else {
    model <- changed_model(model, factor_finder(without_codes(problem$factors)))
    model <- changed_model(model, effects_holder(fitted_effects(solution), solution$effects))
  }
  model$blueprint <- absorbed_blueprint(model$blueprint)
  rows <- if (in_memory) lm_rows(model, solution$coefficients)
  new_lm(fields, c("sketch_absorbed", "sketch_lm"), model, rows, call, control)
}

count_rows <- function(model, design) {
  c(design[c("n_rows", "n_obs")], list(totals = response_totals(design, model$weights)))
}

combination_summer <- function(terms) {
  force(terms)
  function(model) {
    design <- least_squares_design(without_intercept(model))
    cells <- cell_table(design, absorbed_values(model, terms))
    c(count_rows(model, design), list(cells = list(cells)))
  }
}

merge_combinations <- function(a, b) {
  list(
    n_rows = as.double(a$n_rows) + b$n_rows, n_obs = as.double(a$n_obs) + b$n_obs,
    totals = merge_totals(a$totals, b$totals), cells = collect_tables(a$cells, b$cells, merge_cells)
  )
}

# The rank is that of the whole model, as lm() counts it with the indicators.
absorbed_estimates <- function(solution, seen, labels, absorbed_rank) {
  k <- ncol(solution$coefficients)
  exact <- list(
    error_scale = matrix(0, k, k), excess_loss = numeric(k), n_certain = 0L, strained = FALSE,
    n_rows = as.double(seen$n_rows), n_obs = as.double(seen$n_obs), totals = seen$totals
  )
  plan <- list(solver = "direct", ensemble = 1, too_small = FALSE)
  fields <- lm_estimates(c(solution, exact), plan, labels)
  fields$rank <- fields$rank + absorbed_rank
  fields$df.residual <- max(fields$nobs - fields$rank, 0)
  fields
}

factor_finder <- function(factors) {
  force(factors)
  function(model) c(model, list(factors = row_factors(model, factors)))
}
