#' Sketch the rows or columns of a matrix
#'
#' Replaces many rows by a few random combinations of them (a random projection or sample),
#' \eqn{SX}, such that \eqn{E[X'S'SX] = X'X}. On columns it gives \eqn{XS'}. The data are never
#' copied. [sketch_method()] gives each method's formula and cost.
#'
#' `x` may also be [chunks()] of numeric columns, for a sketch of their rows.
#'
#' @param x A numeric, integer or logical matrix, a data frame of such columns, or a matrix of the
#'   Matrix package. Sparse data stay sparse.
#' @param size A whole number: the rows of a row sketch, or the columns of a column sketch.
#' @param method A string that names a method, or a [sketch_method()].
#' @param ... Must be empty. Later arguments need their full names.
#' @param side A string: whether to reduce the `"rows"` or the `"columns"`.
#' @param debias `TRUE` to make the *inverse* of the sketch's Gram matrix nearly unbiased, in place
#'   of the Gram matrix itself.
#' @param seed A whole number, which fixes the result and leaves R's random numbers untouched; or
#'   `NULL` to draw from them, so that [set.seed()] works.
#' @return A numeric matrix with `size` rows (or columns), and the names of the other side.
#' @seealso [sketch_operator()] to apply the same sketch more than once, and [sketch_size()].
#' @concept random projection
#' @inherit sketch_method references
#' @examples
#' x <- as.matrix(quakes)
#' small <- sketch(x, 200, seed = 1)
#' crossprod(small) / crossprod(x)
#' @export
sketch <- function(x, size, method = "sparse_sign", ..., side = c("rows", "columns"),
                   debias = FALSE, seed = NULL) {
  check_dots_empty(...)
  check_given(x, "x")
  side <- check_side(side)
  if (is_chunks(x) && side == "columns") {
    abort("stream", "A column sketch has as many rows as the data, so `x` must be in memory.")
  }
  design <- if (is_chunks(x)) design_of_chunks(x, "x") else check_not_empty(as_design(x))
  design <- design_on_side(design, side)
  spec <- sketch_spec(as_method(method), size, design_dim(design)[1], draw_key(seed), debias)
  check_memory(8 * spec$size * design_dim(design)[2])
  with_other_names(.Call(ffi_sketch, runtime(), design, spec), design)
}

check_side <- function(side) check_choice(side, c("rows", "columns"), "side")

with_other_names <- function(result, design) {
  with_dimnames(
    result, if (design$transposed) design$row_names, if (!design$transposed) design$names
  )
}
