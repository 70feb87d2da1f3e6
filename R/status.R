# C ends a call with fail("status_name", ...). The R function of that name writes the message, given
# the two numbers that came with it and the design at fault, if any.
signal_status <- function(status, numbers, design) {
  get(status, mode = "function")(numbers[1], numbers[2], design)
}

status_memory <- function(needed, limit, ...) {
  abort(
    "memory", "This needs at least ", format_count(needed), " bytes of workspace, and ",
    "`sketchfit.max_memory` allows ", format_count(limit), ". Lower `size` (or `ensemble` or ",
    "`rank`), or raise the limit with options(sketchfit.max_memory = )."
  )
}

status_overflow <- function(first, second, design) {
  abort(
    "non_finite", "The values", if (!is.null(design)) paste0(" of `", design$arg, "`"),
    " are so large that their products overflow. Rescale them."
  )
}

status_damaged <- function(first, second, field) abort_damaged(field)

abort_damaged <- function(field) {
  abort(
    "damaged", "An object is damaged: its field ", ticked(field), " is missing, or does not fit ",
    "the others. If it was edited by hand, make it again."
  )
}

status_lapack <- function(info, ...) {
  abort("numerical", "A LAPACK routine failed with code ", info, ". Try rescaling the data.")
}

status_too_large_for_lapack <- function(n_rows, n_cols, ...) {
  abort(
    "size", "This would decompose a ", format_shape(n_rows, n_cols), " matrix, for which LAPACK ",
    "cannot count its workspace. Lower `size` or `rank`, or use an iterative `solver`."
  )
}

status_size_below_rank <- function(size, dimension, ...) {
  abort(
    "size", "`size` is ", format_count(size), ", too small for data of at least ",
    format_count(ceiling(dimension)), " dimensions. Use several times that many."
  )
}

status_size_above_rows <- function(size, n, ...) {
  abort(
    "size", "`size` is ", format_count(size), ", but an orthogonal sketch cannot be larger than ",
    "the ", format_count(n), " rows or columns that it reduces. Lower `size`."
  )
}

status_too_many_certain <- function(size, by_leverage, ...) {
  abort(
    "size", "Debiased sampling at `size` = ", format_count(size), " would have to keep more than ",
    "half of its rows for certain. Use a larger `size`",
    if (!by_leverage) ", or method = \"leverage\"", "."
  )
}

status_no_mass <- function(...) {
  abort("degenerate", "There is nothing to sample: the data are all zero, or have no weight.")
}

status_too_many_entries <- function(count, ...) {
  abort("size", "The sketch would have ", format_count(count), " entries. Lower `size` or `nnz`.")
}

status_transform_too_long <- function(n, limit, ...) {
  abort(
    "size", "A fast transform takes at most ", format_count(limit), " rows, not ", format_count(n),
    ". Use method = \"sparse_sign\"."
  )
}

status_underflow <- function(...) {
  abort("non_finite", "The values of a column are so small that their squares are 0. Rescale them.")
}
