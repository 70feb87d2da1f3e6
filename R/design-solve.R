# Direct least squares on a design in memory.

# The triangular factor R of the QR decomposition of a design, its responses included.
triangle_of <- function(design) .Call(ffi_sums, runtime(), design, NULL, 1)

# The fit of a design's responses, as ffi_lm() returns it. That needs a predictor, and with `absorb`
# there may be none.
direct_fit <- function(design) {
  if (predictor_count(design) > 0) {
    return(.Call(ffi_lm, runtime(), design, NULL, list(solver = "direct", fastest = FALSE), NULL))
  }
  triangle <- triangle_of(design)
  list(
    coefficients = triangle[0, , drop = FALSE], kept = integer(), inverse = matrix(0, 0, 0),
    full_rss = crossprod(triangle), sums = triangle
  )
}

# The direct_fit() of `y`, a vector or matrix. With X = QR, it also has the triangular factor R as
# `root`, and Q'y as `effects`.
least_squares <- function(design, y = numeric(design$n_rows), weights = NULL) {
  d <- design$n_cols
  design <- design_with_responses(design_with_weights(design_not_empty(design), weights), y, "y")
  solution <- direct_fit(design)
  rows <- seq_along(solution$kept)
  c(solution, list(
    root = solution$sums[rows, seq_len(d), drop = FALSE], effects = solution$sums[rows, d + 1]
  ))
}

# Fixed numbers between -1 and 1 without a pattern that the columns of a design could cancel.
irregular_weights <- function(count) cos(seq_len(count)^2)

# A column of zeros gets 1, so that it can be divided by.
column_norms <- function(triangle) {
  norms <- sqrt(colSums(triangle^2))
  replace(norms, norms == 0, 1)
}
