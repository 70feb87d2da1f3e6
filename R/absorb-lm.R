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
    seen <- model_sums(model, cell_summer(terms), merge_cell_sums)
    problem <- problem_of_cells(seen$cells, terms, design$n_responses)
    seen$totals$omitted <- omitted_count(model)
  }
  solution <- solve_within(problem, control[c("tol", "max_iter")])
  warn_unless_absorbed(solution)
  links <- factor_links(problem$factors, problem$counts %||% row_counts(design))
  absorbed <- new_absorbed(problem$factors, fitted_effects(solution), links, solution)
  absorbed$within_squares <- solution$within_squares
  labels <- list(design_names(design), if (design$n_responses > 1) response_names(head, design))
  fit <- c(
    absorbed_estimates(solution, seen, labels, absorbed$rank),
    if (in_memory) absorbed_lm_rows(model, solution$coefficients, absorbed),
    list(weights = model$weights, offset = model$offset, call = call, absorbed = absorbed),
    absorbed_blueprint(model$blueprint)
  )
  if (!is.null(model[["frame"]])) fit$fingerprint <- fingerprint(model$frame)
  if (!is.null(control$groups$type)) {
    require_one_response(fit, "A robust `vcov`")
    scores <- if (in_memory) {
      row_scores(solution$within, fit$residuals, model$weights, model$factors)
    } else {
      within_lm_scorer(without_codes(problem$factors), solution$effects, solution$coefficients)
    }
    fit$robust <- robust_covariance(fit, model, control$groups, scores)
  }
  new_result(fit, c("sketch_absorbed", "sketch_lm"))
}

count_rows <- function(model, design) {
  c(design[c("n_rows", "n_obs")], list(totals = response_totals(design, model$weights)))
}

cell_summer <- function(terms) {
  force(terms)
  function(model) {
    design <- least_squares_design(without_intercept(model))
    cells <- cell_table(design, absorbed_values(model, terms))
    c(count_rows(model, design), list(cells = list(cells)))
  }
}

merge_cell_sums <- function(a, b) {
  list(
    n_rows = as.double(a$n_rows) + b$n_rows, n_obs = as.double(a$n_obs) + b$n_obs,
    totals = merge_totals(a$totals, b$totals), cells = pile_up(a$cells, b$cells, merge_cells)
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

absorbed_lm_rows <- function(model, coefficients, absorbed) {
  shifts <- lapply(seq_len(ncol(coefficients)), function(j) {
    effects <- lapply(absorbed$factors, function(factor) factor$effects[, j])
    plus_effects(model$offset, model$factors, effects)
  })
  model$offset <- if (length(shifts) > 1) do.call(cbind, shifts) else shifts[[1]]
  rows <- lm_rows(model, coefficients)
  list(residuals = rows$residuals, fitted.values = rows$fitted)
}

within_lm_scorer <- function(factors, effects, coefficients) {
  force(list(factors, effects, coefficients))
  function(model) {
    model <- without_intercept(model)
    model$factors <- row_factors(model, factors)
    fitted <- fitted_effects(list(effects = effects, coefficients = coefficients))
    explained <- plus_effects(linear_predictor(model, coefficients[, 1]), model$factors, fitted)
    design <- within_predictors(model, model$factors, effects)
    row_scores(design, numeric_response(model) - explained, model$weights, model$factors)
  }
}
