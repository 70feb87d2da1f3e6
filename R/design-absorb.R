# Least squares with fixed effects, the factors of `absorb`.
#
# A problem is a `design` in memory with its responses, and the groupings of its `factors`. Chunks
# are reduced to a problem in one pass. Rows with the same combination of levels (a "cell" in this
# file) have the same indicators, so the design keeps only their weighted mean. Their deviations
# from the means are kept as `root`, the triangular factor of a QR decomposition.

# Drops the intercept of a model in memory, since the fixed effects include it.
without_intercept <- function(model) {
  if (isTRUE(model$design$intercept) && !is_streamed(model$design)) {
    model$design$blocks <- model$design$blocks[-1]
    model$design$n_cols <- model$design$n_cols - 1L
    model$design$intercept <- FALSE
  }
  model
}

absorbed_blueprint <- function(blueprint) {
  blueprint$intercept <- FALSE
  blueprint$assign <- blueprint$assign[blueprint$assign != 0]
  blueprint
}

# Takes the fixed effects out of each column; see ffi_absorb() for the result.
absorb_columns <- function(design, factors, rule = list(tol = 0, max_iter = 0)) {
  by_size <- order(vapply(factors, `[[`, 0, "n_levels"), decreasing = TRUE)
  result <- .Call(ffi_absorb, runtime(), design, factors[by_size], rule)
  result$effects <- setNames(result$effects[order(by_size)], names(factors))
  within <- as_design(result$within, design$arg)
  within[c("root_weights", "n_responses")] <- design[c("root_weights", "n_responses")]
  result$within <- within
  result
}

# For each row of a design, 1 if it has weight and otherwise 0.
row_counts <- function(design) sign(design$root_weights %||% rep(1, design$n_rows))

# A table (see R/design-tables.R) of the `means`, `weights` and row `counts` for each combination of
# levels of `columns`.
cell_table <- function(design, columns, counts = row_counts(design)) {
  groups <- new_grouping(columns)
  absorbed <- absorb_columns(design, list(groups))
  list(
    keys = groups$keys, means = absorbed$effects[[1]], root = triangle_of(absorbed$within),
    weights = level_sums(groups, (design$root_weights %||% rep(1, design$n_rows))^2),
    counts = level_sums(groups, counts)
  )
}

design_of_means <- function(means, weights) design_with_weights(as_design(means, "data"), weights)

merge_cells <- function(tables) {
  design <- design_of_means(stacked(tables, "means"), stacked(tables, "weights"))
  table <- cell_table(design, stacked_keys(tables), stacked(tables, "counts"))
  table$root <- triangle_of(as_design(rbind(table$root, stacked(tables, "root"))))
  table
}

problem_of_cells <- function(unmerged, terms, n_responses) {
  table <- merged(unmerged, merge_cells)
  design <- design_of_means(table$means, table$weights)
  design$n_responses <- n_responses
  c(list(design = design, factors = groupings_of(terms, table$keys)), table[c("root", "counts")])
}

absorbed_values <- function(model, terms) model$group_values[unique(unlist(terms))]

# The result of absorb_columns(), with the least-squares fit to the demeaned columns.
solve_within <- function(problem, rule) {
  result <- absorb_columns(problem$design, problem$factors, rule)
  design <- result$within
  predictors <- seq_len(predictor_count(design))
  k <- design$n_responses
  squares <- result$squares
  if (!is.null(problem$root)) {
    design <- design_of_triangle(rbind(triangle_of(design), problem$root), k)
    squares <- squares + colSums(problem$root^2)
  }
  fit <- direct_fit(design)
  left <- colSums(fit$sums^2)
  if (any(left == 0 & colSums(fit$sums != 0) > 0)) status_underflow()
  # The iteration's error can make an aliased column look independent, so allow for it.
  error <- if (length(problem$factors) > 1) min(100 * rule$tol, 1e-3) else 0
  least <- pmax(alias_tolerance * sqrt(squares), error * sqrt(left))
  aliased <- aliased_columns(fit$sums[, predictors, drop = FALSE], least[predictors])
  if (!setequal(fit$kept, setdiff(predictors, aliased))) {
    fit$sums[, aliased] <- 0
    fit <- direct_fit(design_of_triangle(fit$sums, k))
  }
  estimates <- fit[c("coefficients", "kept", "inverse", "full_rss")]
  c(result, estimates, list(within_squares = utils::tail(left, k)))
}

design_of_triangle <- function(r, n_responses) replace(as_design(r), "n_responses", n_responses)

# Must equal ALIAS_TOLERANCE in src/linalg/factor.h, by which the solver judges a column.
alias_tolerance <- 1e-8

# The columns of a triangular factor that lie within `least` of the span of the earlier kept ones.
# The solver's test is relative to a column's norm, which absorbing has shrunk. So a new first row
# lengthens each column to the norm at which the solver's threshold equals `least`. A new first
# column, which stands for the fixed effects, explains that row and no other.
aliased_columns <- function(triangle, least) {
  left <- colSums(triangle^2)
  kept <- which(sqrt(left) > least)
  if (length(kept) > 1) {
    explained <- sqrt(pmax((least^2 / alias_tolerance^2 - left)[kept], 0))
    lengthened <- rbind(c(1, explained, 0), cbind(0, triangle[, kept, drop = FALSE], 0))
    kept <- kept[direct_fit(design_of_triangle(lengthened, 1))$kept - 1]
  }
  setdiff(seq_along(least), kept)
}

# For each factor, a matrix of its levels by the responses.
fitted_effects <- function(solution) {
  b <- solution$coefficients
  lapply(solution$effects, `%*%`, rbind(-b, diag(ncol(b))))
}

# The fit's `factors`, with the codes of a model's rows; a model in memory has them already. A new
# level means that a part changed, which its checksum would show only after its last chunk.
row_factors <- function(model, factors) {
  model[["factors"]] %||% lapply(factors, function(factor) {
    values <- model$group_values[names(factor$keys)]
    codes <- match_keys(values, factor$keys)
    if (anyNA(codes)) {
      level <- key_labels(lapply(values, `[`, which.max(is.na(codes))))
      abort(
        "changed", "The rows changed between two passes: ", quoted(level), " is a new level of ",
        ticked(paste(names(values), collapse = ":")), ". A part must give the same rows each time."
      )
    }
    list(codes = codes, n_levels = factor$n_levels)
  })
}

without_codes <- function(factors) lapply(factors, `[`, c("n_levels", "keys"))

# A chunk's predictors less their fixed `effects`, whose later columns are for the responses.
within_predictors <- function(model, factors, effects) {
  d <- model$design$n_cols
  x <- design_multiply(model$design, diag(1, d))
  for (k in seq_along(factors)) x <- x - effects[[k]][factors[[k]]$codes, seq_len(d), drop = FALSE]
  as_design(x)
}

warn_unless_absorbed <- function(solution) {
  if (!solution$converged) {
    warn(
      "convergence", "The factors of `absorb` were not fully taken out after ",
      format_count(solution$iter), " iterations, so the fit is not reliable. ",
      "Raise `max_iter` or `tol`."
    )
  }
}

status_too_many_links <- function(count, ...) {
  abort("size", "The levels of `absorb` are linked in over ", format_count(count - 1), " ways.")
}

# When each iteration stops, unless the user says otherwise. ?sketch_lm gives these numbers too.
default_stops <- list(
  precondition = list(tol = 1e-12, max_iter = 200),
  iterative = list(tol = 1e-10, max_iter = 200),
  sgd = list(tol = 0.02, max_iter = 1e4),
  absorb = list(tol = 1e-8, max_iter = 1e4)
)

# A `change` for changed_model() that adds the fixed effects. For each factor, `effects` has a
# matrix of levels by responses, and `column_effects` one by predictors, for robust errors.
effects_holder <- function(effects, column_effects) {
  force(list(effects, column_effects))
  function(model) {
    c(without_intercept(model), list(effects = effects, column_effects = column_effects))
  }
}
