# Parts of a design of predictors, for the models that leave some of a fit's columns out. No data
# are copied, except from a sparse block.

# The columns that the logical vector `keep` marks.
design_columns <- function(design, keep) {
  by_block <- places_within(which(keep), block_widths(design$blocks))
  used <- lengths(by_block) > 0
  design$blocks <- merge_dense_blocks(Map(block_with_columns, design$blocks[used], by_block[used]))
  design$names <- spelled_names(design$names)[if (design$intercept) keep[-1] else keep]
  design$intercept <- design$intercept && keep[1]
  design$assign <- design$assign[keep]
  design$n_cols <- sum(keep)
  design
}

# Ascending `places` among the columns of blocks of these `widths`, as places within each block.
places_within <- function(places, widths) {
  before <- cumsum(c(0L, as.integer(widths)))
  ends <- findInterval(before, places)
  within <- function(k) places[ends[k] + seq_len(ends[k + 1] - ends[k])] - before[k]
  lapply(seq_along(widths), within)
}

# The block with only the columns at the ascending places `kept`. Part of a coded block is dense.
block_with_columns <- function(block, kept) {
  if (length(kept) == block$n_cols) {
    block
  } else if (!is.null(block$hashed)) {
    list(n_cols = length(kept), hashed = c(block$hashed, list(kept = kept)))
  } else if (!is.null(block$sparse)) {
    sparse_with_columns(block$sparse, kept)
  } else if (is_coded(block)) {
    columns_block(product_block(block$variables)$columns[kept])
  } else {
    columns_block(block$columns[kept])
  }
}

# If only empty columns go, the entries need no copy.
sparse_with_columns <- function(slots, kept) {
  counts <- slots$p[kept + 1] - slots$p[kept]
  if (sum(counts) < length(slots$x)) {
    entries <- sequence(counts, slots$p[kept] + 1L)
    slots[c("i", "x")] <- list(slots$i[entries], slots$x[entries])
  }
  sparse_block(c(0L, cumsum(counts)), slots$i, slots$x)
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
