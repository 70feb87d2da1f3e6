# Least squares with absorbed factors, for sketch_lm() and for each step of sketch_glm().
#
# A problem is a `design` in memory with its responses, and the groupings of its `factors`. Chunks
# are reduced to one in a single pass. Rows that share all their levels, a cell, have the same
# indicators, so the design gets the weighted mean of each cell, and what the rows vary about those
# means is kept as a triangular `root`.

# The model of one chunk or of all rows, as `absorb` sees it: the factors span the intercept.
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

# See ffi_absorb() for the result. `last` is one for similar data, to start from.
absorb_columns <- function(design, factors, rule = list(tol = 0, max_iter = 0), last = NULL) {
  by_size <- order(vapply(factors, `[[`, 0, "n_levels"), decreasing = TRUE)
  control <- c(rule, list(stage = last$stage %||% 0, effects = last$effects[by_size]))
  result <- .Call(ffi_absorb, runtime(), design, factors[by_size], control)
  result$effects <- setNames(result$effects[order(by_size)], names(factors))
  within <- as_design(result$within, design$arg)
  within[c("root_weights", "n_responses")] <- design[c("root_weights", "n_responses")]
  result$within <- within
  result
}

triangle_of <- function(design) .Call(ffi_sums, runtime(), design, NULL, 1)

stacked_triangle <- function(...) triangle_of(as_design(rbind(...)))

# A table (see R/chunks-tables.R) of the `means` and `weights` of the cells of `columns`.
cell_table <- function(design, columns) {
  cells <- new_grouping(columns)
  absorbed <- absorb_columns(design, list(cells))
  roots <- design$root_weights %||% rep(1, design$n_rows)
  list(
    keys = cells$keys, means = absorbed$effects[[1]], root = triangle_of(absorbed$within),
    weights = cluster_sums(as_design(roots), roots, cells)[, 1]
  )
}

design_of_cells <- function(means, weights) design_with_weights(as_design(means, "data"), weights)

merge_cells <- function(tables) {
  design <- design_of_cells(stacked(tables, "means"), stacked(tables, "weights"))
  table <- cell_table(design, stacked_keys(tables))
  table$root <- stacked_triangle(table$root, stacked(tables, "root"))
  table
}

problem_of_cells <- function(pile, terms, n_responses) {
  table <- merged(pile, merge_cells)
  design <- design_of_cells(table$means, table$weights)
  design$n_responses <- n_responses
  list(design = design, factors = groupings_of(terms, table$keys), root = table$root)
}

absorbed_values <- function(model, terms) model$group_values[unique(unlist(terms))]

# The result of absorb_columns(), and the fields of solve_root().
solve_within <- function(problem, rule, last = NULL) {
  result <- absorb_columns(problem$design, problem$factors, rule, last)
  root <- triangle_of(result$within)
  squares <- result$squares
  if (!is.null(problem$root)) {
    root <- stacked_triangle(root, problem$root)
    squares <- squares + colSums(problem$root^2)
  }
  # What an iteration left of a column may be all that sets it apart from the others.
  error <- if (length(problem$factors) > 1) min(100 * rule$tol, 1e-3) else 0
  least <- pmax(alias_tolerance * sqrt(squares), error * sqrt(colSums(root^2)))
  c(result, solve_root(root, predictor_count(problem$design), least))
}

# As in src/linalg/factor.h.
alias_tolerance <- 1e-8

# Least squares on the triangle of `d` predictors and then the responses. A predictor is aliased,
# and gets the coefficient 0, unless its distance from the earlier ones is above its `least`.
solve_root <- function(root, d, least) {
  responses <- setdiff(seq_len(ncol(root)), seq_len(d))
  kept <- which(sqrt(colSums(root^2))[seq_len(d)] > least[seq_len(d)])
  r <- root[, c(kept, responses), drop = FALSE]
  repeat {
    r <- triangle_of(as_design(r))
    aliased <- match(TRUE, abs(diag(r))[seq_along(kept)] <= least[kept])
    if (is.na(aliased)) break
    kept <- kept[-aliased]
    r <- r[, -aliased, drop = FALSE]
  }
  x <- seq_along(kept)
  y <- length(kept) + seq_along(responses)
  coefficients <- matrix(0, d, length(y))
  inverse <- matrix(0, d, d)
  if (length(kept) > 0) {
    coefficients[kept, ] <- backsolve(r, r[x, y, drop = FALSE], length(kept))
    inverse[kept, kept] <- chol2inv(r, length(kept))
  }
  list(
    coefficients = coefficients, kept = kept, inverse = inverse,
    full_rss = crossprod(r[y, y, drop = FALSE]), within_squares = colSums(r[, y, drop = FALSE]^2)
  )
}

# For each factor, a matrix of its levels by the responses.
fitted_effects <- function(solution) {
  b <- solution$coefficients
  lapply(solution$effects, `%*%`, rbind(-b, diag(ncol(b))))
}

plus_effects <- function(base, factors, effects) {
  .Call(ffi_plus_effects, runtime(), base, factors, effects)
}

# The `factors` of a fit, with the codes of a model's rows. A model in memory keeps its own.
row_factors <- function(model, factors) {
  model[["factors"]] %||% lapply(factors, function(factor) {
    codes <- match_keys(model$group_values[names(factor$keys)], factor$keys)
    list(codes = codes, n_levels = factor$n_levels)
  })
}

without_codes <- function(factors) lapply(factors, `[`, c("n_levels", "keys"))

# A chunk's predictors less their `effects`, which have further columns for the responses.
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
