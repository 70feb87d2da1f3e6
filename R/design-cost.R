# Estimated costs of work on a design, in operations at the speed of a dense matrix product. They
# depend on its shape alone, so every machine takes the same route.

# Adding to a random entry of a table takes about as long as this many operations.
table_step <- 40

# The design whose blocks show what the rows of a model are like.
typical_design <- function(model) (model[["head"]] %||% model)$design

is_coded <- function(block) !is.null(block$variables)

# The entries in a row of a block that skips zeros, and NA for a dense one.
row_entries <- function(block, n_rows) {
  if (is_coded(block)) {
    prod(vapply(block$variables, function(x) if (is.null(x$n_cols)) x$n_levels else 1, 0))
  } else if (!is.null(block$sparse)) {
    length(block$sparse$x) / max(n_rows, 1)
  } else {
    block$hashed$n_terms %||% NA_real_
  }
}

is_all_dense <- function(design) all(is.na(vapply(design$blocks, row_entries, 0, design$n_rows)))

# For one row: the number of its `values`, and its cost in a `gram` matrix (where an entry updates
# eight dense columns at once), in a `pass`, in a `product` with one of many vectors (whose result
# must be stored), and in a sparse sign `sketch`.
row_costs <- function(design) {
  entries <- vapply(design$blocks, row_entries, 0, design$n_rows)
  dense <- sum(block_widths(design$blocks)[is.na(entries)])
  entries <- sum(entries, na.rm = TRUE)
  list(
    values = dense + entries, gram = dense^2 + table_step * entries * (entries / 2 + dense / 8),
    pass = table_step * (entries + dense / 2), product = 2 * dense + table_step * (entries / 4 + 2),
    sketch = table_step * (4 * dense + 40 * entries)
  )
}

# The columns of the widest coded term, which a direct fit can usually eliminate at no cost.
widest_term <- function(design) {
  widths <- block_widths(design$blocks)
  coded <- ifelse(vapply(design$blocks, is_coded, NA), widths, 0L)
  sum(widths[seq_len(which.max(coded) - 1)]) + seq_len(max(coded))
}

# The cost of a direct fit to `n` rows, with its inverse.
exact_cost <- function(design, n) {
  n * row_costs(design)$gram + (design$n_cols - length(widest_term(design))) * design$n_cols^2
}

# The cost of least squares on `n` rows, in `full` and by a `sketch` of `size` rows. The passes that
# refine a full fit take about as long as sketching does. Dense columns in memory have their Gram
# matrix in single precision, at half the cost. Chunks must be read, and unless they are mostly
# zeros they take a QR decomposition.
lm_costs <- function(design, n, size, streamed) {
  row <- row_costs(design)
  square <- design$n_cols^2
  gram <- if (!streamed) {
    min(row$gram, square) / if (is_all_dense(design)) 2 else 1
  } else {
    if (row$values < design$n_cols / 8) row$gram else 7 * square
  }
  shared <- n * (row$sketch + if (streamed) 500 * row$values else 0)
  list(full = shared + n * gram + exact_cost(design, 0), sketch = shared + size * square)
}

# The cost of a ridge_plan()'s path, in memory. The direct solver forms the smaller Gram matrix,
# reduces it, and multiplies the data by its solutions. The iterative one takes about 200 steps in
# all, each with two products for every probe; see probe_count() in src/solve/ridge/iterative.c.
ridge_cost <- function(design, plan) {
  n <- as.double(design$n_rows)
  row <- row_costs(design)
  sketched <- plan$method != "none"
  order <- min(n, plan$size)
  solving <- if (plan$iterative) {
    vectors <- if (order >= 1e5) 2 else 8 * min(1 + 4000 %/% order, 8)
    product <- min(row$product, if (sketched) 2 * plan$size)
    200 * vectors * (2 * n * product + table_step * min(plan$size, n * row$values))
  } else {
    n * (if (sketched) plan$size else row$values) * (order + 400) + 7 * order^3
  }
  plan$ensemble * (solving + sketched * n * row$sketch)
}

# Whether the exact Hessian beats a sketched one: 12 passes, and the Gram matrix of 12 d rows.
has_cheap_hessian <- function(design, n) {
  row <- row_costs(design)
  length(widest_term(design)) > 0 && n * row$gram < 12 * (n * row$pass + design$n_cols^3)
}

# Whether that many matrices of the Hessian's size fit in the workspace.
can_hold <- function(copies, d) 8 * copies * d^2 <= memory_limit()

# Whether a model is too wide for sketched Newton, which holds 2 to 8 Hessians. A large hashed term
# makes it slow long before memory runs out, even if most of its columns are empty.
is_too_wide <- function(model, solver = "auto") {
  d <- model$design$n_cols
  !can_hold(2, d) || (d > 4096 && solver == "auto" && has_hashed_term(model$blueprint$terms))
}
