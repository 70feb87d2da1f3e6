# What work on a design costs, in operations at the speed of a dense matrix product. They follow from
# its shape alone, so every machine takes the same route.

# Adding to a table at a random place takes about as long as this many.
table_step <- 40

# The `dense` columns, and the `entries` in a row of the others. A streamed design has the `blocks`
# of its first rows, if any.
row_makeup <- function(design) {
  entries <- vapply(design$blocks, function(block) {
    if (!is.null(block$variables)) {
      prod(vapply(block$variables, function(x) if (is.null(x$n_cols)) x$n_levels else 1, 0))
    } else if (!is.null(block$sparse)) {
      length(block$sparse$x) / max(design$n_rows, 1)
    } else {
      NA
    }
  }, 0)
  widths <- vapply(design$blocks, `[[`, 0, "n_cols")
  list(dense = design$n_cols - sum(widths[!is.na(entries)]), entries = sum(entries, na.rm = TRUE))
}

# Of one row, in a Gram matrix. Dense columns meet an entry a panel of eight at a time.
gram_cost <- function(design) {
  row <- row_makeup(design)
  row$dense^2 + table_step * row$entries * (row$entries / 2 + row$dense / 8)
}

# Of a direct fit to `n` rows, with its inverse. The widest term of factors alone costs no Cholesky.
exact_cost <- function(design, n) {
  widths <- vapply(design$blocks, function(block) if (is.null(block$variables)) 0 else block$n_cols, 0)
  d <- design$n_cols
  n * gram_cost(design) + (d - max(widths, 0)) * d^2
}
