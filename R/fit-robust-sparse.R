# The clusters' sums of scores, kept sparse. A small cluster meets few levels of a large factor, so
# dense sums would be nearly all zeros, and their Gram matrix would cost far more than the fit.
#
# A coded block is Z C, where Z has a column for each combination of the term's levels, and C holds
# the contrasts (see src/design/storage.h). Z is sparse whatever the contrasts are, so its rows are
# summed, and C is applied to the Gram matrix of the sums. A sparse block is its own Z.
#
# Entries are a list of the `row`, `column` and `value` of each stored element of a matrix.

# Which blocks to keep sparse, given `share` clusters for each row: none, unless that saves time. A
# term with far more combinations than columns stays dense, since it would enlarge the Gram matrix.
sparse_blocks <- function(design, share) {
  widths <- block_widths(design$blocks)
  stored <- vapply(design$blocks, row_entries, 0, design$n_rows)
  can_be_sparse <- function(block) {
    if (is_coded(block)) z_width(block) <= 4 * block$n_cols else !is.null(block$sparse)
  }
  sparse <- vapply(design$blocks, can_be_sparse, NA)
  per_row <- sum(stored[sparse], widths[!sparse])
  # Sorting an entry takes about as long as 1,000 steps of a dense Gram matrix.
  sparse & per_row < sum(widths) / 10 & 1000 * per_row < share * sum(widths)^2 / 2
}

z_width <- function(block) {
  if (is_coded(block)) prod(vapply(block$variables, `[[`, 0, "n_levels")) else block$n_cols
}

without_blocks <- function(design, dropped) {
  design$n_cols <- design$n_cols - sum(block_widths(design$blocks[dropped]))
  design$blocks <- design$blocks[!dropped]
  design
}

entries_of_slots <- function(slots) {
  list(row = slots$i + 1L, column = rep(seq_along(slots$p[-1]), diff(slots$p)), value = slots$x)
}

diagonal_entries <- function(n) list(row = seq_len(n), column = seq_len(n), value = rep(1, n))

# The entries of several matrices in one, each moved by its `rows` and `columns`.
joined_entries <- function(parts, rows, columns) {
  moved <- function(x, down, right) {
    list(row = x$row + down, column = x$column + right, value = x$value)
  }
  do.call(Map, c(list(c), Map(moved, parts, rows, columns)))
}

starts_of <- function(widths) as.integer(cumsum(widths) - widths)

# The entries of Z.
z_entries <- function(block, n_rows) {
  if (!is_coded(block)) {
    return(entries_of_slots(block$sparse))
  }
  z <- list(row = seq_len(n_rows), column = rep(1L, n_rows), value = rep(1, n_rows))
  stride <- 1L
  for (x in block$variables) {
    if (is.null(x$n_cols)) {
      level <- rep(seq_len(x$n_levels), each = length(z$row))
      z <- lapply(z, rep, x$n_levels)
      z$value <- z$value * as.double(x$values)[z$row + n_rows * (level - 1)]
    } else {
      level <- as.integer(x$values)[z$row]
    }
    z$column <- z$column + stride * (level - 1L)
    stride <- stride * x$n_levels
  }
  z
}

# The entries of C, a Kronecker product in which the first variable moves fastest.
contrast_of_block <- function(block) {
  total <- diagonal_entries(if (is_coded(block)) 1 else block$n_cols)
  shape <- c(1L, 1L)
  for (x in block$variables) {
    own <- if (is.null(x$contrast)) diagonal_entries(x$n_levels) else entries_of_slots(x$contrast)
    own <- lapply(own, rep, each = length(total$row))
    total <- list(
      row = total$row + shape[1] * (own$row - 1L), value = total$value * own$value,
      column = total$column + shape[2] * (own$column - 1L)
    )
    shape <- shape * c(x$n_levels, x$n_cols %||% x$n_levels)
  }
  total
}

# The matrix, as a design, that maps the dense columns and then each Z to the columns of `design`.
contrast_design <- function(design, sparse) {
  widths <- block_widths(design$blocks)
  blocks <- c(lapply(widths[!sparse], function(n) list(n_cols = n)), design$blocks[sparse])
  z_widths <- vapply(blocks, z_width, 0)
  all <- joined_entries(
    lapply(blocks, contrast_of_block), starts_of(z_widths), starts_of(widths)[order(sparse)]
  )
  transposed <- list(row = all$column, column = all$row, value = all$value)
  new_design(sum(widths), "data", list(block_of_entries(transposed, sum(z_widths))))
}

block_of_entries <- function(entries, n_cols) {
  sorted <- order(entries$column, entries$row, method = "radix")
  starts <- c(0L, cumsum(tabulate(entries$column, n_cols)))
  sparse_block(starts, as.integer(entries$row[sorted]) - 1L, as.double(entries$value[sorted]))
}

# The entries of the `sparse` blocks' Z, times the scores and summed by `groups`; NULL if none.
sparse_sums <- function(scores, sparse, groups) {
  blocks <- scores$design$blocks[sparse]
  if (length(blocks) == 0) {
    return(NULL)
  }
  parts <- lapply(blocks, z_entries, scores$design$n_rows)
  z <- joined_entries(parts, 0L, starts_of(vapply(blocks, z_width, 0)))
  z <- lapply(z, `[`, which(scores$values[z$row] != 0))
  if (length(z$row) > 0) {
    places <- new_grouping(list(row = groups$codes[z$row], column = z$column))
    c(places$keys, list(value = level_sums(places, z$value * scores$values[z$row])))
  }
}

# The Gram matrix of sums that are held as a `dense` matrix and further `entries`. `contrasts` is a
# result of contrast_design(), or NULL if no block is sparse.
gram_of_sums <- function(dense, entries, contrasts) {
  if (is.null(contrasts)) {
    return(score_gram(as_design(dense)))
  }
  z <- block_of_entries(entries %||% diagonal_entries(0), contrasts$n_cols - ncol(dense))
  gram <- score_gram(new_design(nrow(dense), "data", c(as_design(dense)$blocks, list(z))))
  design_multiply(contrasts, t(design_multiply(contrasts, gram)))
}

score_gram <- function(design, values = NULL) .Call(ffi_score_gram, runtime(), design, values)
