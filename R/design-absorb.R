# Least squares with absorbed factors.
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

# See ffi_absorb() for the result.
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

# A table (see R/chunks-tables.R) of the `means`, `weights` and row `counts` of the cells of
# `columns`.
cell_table <- function(design, columns, counts = row_counts(design)) {
  cells <- new_grouping(columns)
  absorbed <- absorb_columns(design, list(cells))
  list(
    keys = cells$keys, means = absorbed$effects[[1]], root = triangle_of(absorbed$within),
    weights = level_sums(cells, (design$root_weights %||% rep(1, design$n_rows))^2),
    counts = level_sums(cells, counts)
  )
}

design_of_cells <- function(means, weights) design_with_weights(as_design(means, "data"), weights)

merge_cells <- function(tables) {
  design <- design_of_cells(stacked(tables, "means"), stacked(tables, "weights"))
  table <- cell_table(design, stacked_keys(tables), stacked(tables, "counts"))
  table$root <- triangle_of(as_design(rbind(table$root, stacked(tables, "root"))))
  table
}

problem_of_cells <- function(pile, terms, n_responses) {
  table <- merged(pile, merge_cells)
  design <- design_of_cells(table$means, table$weights)
  design$n_responses <- n_responses
  c(list(design = design, factors = groupings_of(terms, table$keys)), table[c("root", "counts")])
}

absorbed_values <- function(model, terms) model$group_values[unique(unlist(terms))]

# The result of absorb_columns(), with the direct solver's fit of what that left.
solve_within <- function(problem, rule) {
  result <- absorb_columns(problem$design, problem$factors, rule)
  design <- result$within
  predictors <- seq_len(predictor_count(design))
  k <- design$n_responses
  squares <- result$squares
  if (!is.null(problem$root)) {
    design <- design_of_root(rbind(triangle_of(design), problem$root), k)
    squares <- squares + colSums(problem$root^2)
  }
  fit <- direct_fit(design)
  left <- colSums(fit$sums^2)
  if (any(left == 0 & colSums(fit$sums != 0) > 0)) status_underflow()
  # What an iteration left of a column may be all that sets it apart from the others.
  error <- if (length(problem$factors) > 1) min(100 * rule$tol, 1e-3) else 0
  least <- pmax(alias_tolerance * sqrt(squares), error * sqrt(left))
  aliased <- aliased_columns(fit$sums[, predictors, drop = FALSE], least[predictors])
  if (!setequal(fit$kept, setdiff(predictors, aliased))) {
    fit$sums[, aliased] <- 0
    fit <- direct_fit(design_of_root(fit$sums, k))
  }
  estimates <- fit[c("coefficients", "kept", "inverse", "full_rss")]
  c(result, estimates, list(within_squares = utils::tail(left, k)))
}

design_of_root <- function(root, n_responses) replace(as_design(root), "n_responses", n_responses)

# Must equal ALIAS_TOLERANCE in src/linalg/factor.h, by which the solver judges a column.
alias_tolerance <- 1e-8

# The columns of `root` whose distance from the earlier ones that are kept is at most their `least`.
# The solver judges a distance by the column's own norm, and so cannot see that the factors
# explained the rest. A new first row therefore lengthens each column to the norm that goes with its
# `least`, and a new first column, which stands for the factors, explains that row and no other.
aliased_columns <- function(root, least) {
  left <- colSums(root^2)
  kept <- which(sqrt(left) > least)
  if (length(kept) > 1) {
    explained <- sqrt(pmax((least^2 / alias_tolerance^2 - left)[kept], 0))
    lengthened <- rbind(c(1, explained, 0), cbind(0, root[, kept, drop = FALSE], 0))
    kept <- kept[direct_fit(design_of_root(lengthened, 1))$kept - 1]
  }
  setdiff(seq_along(least), kept)
}

# For each factor, a matrix of its levels by the responses.
fitted_effects <- function(solution) {
  b <- solution$coefficients
  lapply(solution$effects, `%*%`, rbind(-b, diag(ncol(b))))
}

# The `factors` of a fit, with the codes of a model's rows. A model in memory keeps its own. Other
# changes to a part show in its checksum, but only once all its chunks have been used.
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

# When each iteration stops, unless the user says otherwise. ?sketch_lm gives these numbers too.
default_stops <- list(
  precondition = list(tol = 1e-12, max_iter = 200),
  iterative = list(tol = 1e-10, max_iter = 200),
  sgd = list(tol = 0.02, max_iter = 1e4),
  absorb = list(tol = 1e-8, max_iter = 1e4)
)

# `effects` has a matrix of levels by responses for each factor. `column_effects` are those on each
# predictor, which the robust covariance needs.
effects_holder <- function(effects, column_effects) {
  force(list(effects, column_effects))
  function(model) {
    c(without_intercept(model), list(effects = effects, column_effects = column_effects))
  }
}
