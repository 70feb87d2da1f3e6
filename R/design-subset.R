# Parts of a design of predictors, for the models that leave some of a fit's columns out. No data
# are copied, except from a sparse block.

# The columns that the logical vector `keep` marks.
design_columns <- function(design, keep) {
  widths <- block_widths(design$blocks)
  owner <- factor(rep(seq_along(widths), widths), seq_along(widths))
  blocks <- Map(block_columns, design$blocks, split(keep, owner))
  design$blocks <- merge_dense_blocks(blocks[block_widths(blocks) > 0])
  design$names <- design$names[keep[seq_along(keep) > design$intercept]]
  design$intercept <- design$intercept && keep[1]
  design$assign <- design$assign[keep]
  design$n_cols <- sum(keep)
  design
}

block_columns <- function(block, keep) {
  if (all(keep)) {
    block
  } else if (!any(keep)) {
    columns_block(list())
  } else if (!is.null(block$sparse)) {
    counts <- diff(block$sparse$p)
    entries <- rep(keep, counts)
    sparse_block(c(0L, cumsum(counts[keep])), block$sparse$i[entries], block$sparse$x[entries])
  } else {
    columns_block((if (is_coded(block)) product_block(block$variables) else block)$columns[keep])
  }
}

# The solvers need a column. One of zeros is aliased, and so leaves a model empty.
design_not_empty <- function(design) {
  if (design$n_cols == 0) {
    design$blocks <- list(columns_block(list(numeric(design$n_rows))))
    design$n_cols <- 1L
    design$names <- NULL
  }
  design
}

# The mean of each column, without weights.
design_means <- function(design) {
  design$root_weights <- NULL
  design$n_responses <- design$n_cols
  .Call(ffi_response_moments, runtime(), design)$mean
}
