#' Draw a sketching operator, and apply it
#'
#' An operator is a recipe for a random `size` by \eqn{n} matrix \eqn{S}, which is not stored. It
#' gives the same \eqn{S} for any thread count, processor or storage format, and after [saveRDS()].
#' Methods that pick rows keep the list of those rows; the others keep only a seed.
#'
#' @details
#' | | `side = "rows"` | `side = "columns"` |
#' |---|---|---|
#' | `transpose = FALSE` | \eqn{SX} | \eqn{XS'} |
#' | `transpose = TRUE` | \eqn{S'X} | \eqn{XS} |
#'
#' [sketch_method()] gives each method's formula and cost.
#'
#' @inheritParams sketch
#' @param x The data: a numeric vector or matrix, a data frame of numbers, or a matrix of the Matrix
#'   package. `sketch_operator()` also takes their number of rows \eqn{n}, unless the method or
#'   `debias` depends on the data.
#' @param side A string: whether the operator acts on the `"rows"` or the `"columns"` of `x`.
#' @param operator A `sketch_operator`.
#' @param transpose `TRUE` to apply \eqn{S'}, which takes a sketch back to \eqn{n} rows.
#' @param first_row A whole number: `x` is the slice of the data that starts at this row (or
#'   column). The results for the slices add up to the result for the whole. With `transpose`, the
#'   result starts at this row.
#' @return `sketch_operator()` returns a list of class `sketch_operator`, with methods for [dim()],
#'   [print()] and [as.matrix()]. `apply_sketch()` returns a numeric matrix.
#' @inherit sketch_method references
#' @examples
#' x <- as.matrix(quakes)
#' operator <- sketch_operator(nrow(x), 50, seed = 1)
#' operator
#' top <- apply_sketch(operator, x[1:400, ], first_row = 1)
#' bottom <- apply_sketch(operator, x[401:1000, ], first_row = 401)
#' all.equal(top + bottom, as.matrix(operator) %*% x)
#' @export
sketch_operator <- function(x, size, method = "sparse_sign", ..., side = c("rows", "columns"),
                            debias = FALSE, seed = NULL) {
  check_dots_empty(...)
  check_given(x, "x")
  method <- as_method(method)
  side <- check_side(side)
  if (is.numeric(x) && length(x) == 1 && is.null(dim(x))) {
    uses_data <- method$name %in% methods_that("needs_data") && is.null(method$prob)
    if (uses_data || check_flag(debias, "debias")) {
      abort(
        "argument", "`x` must be the data, not their number of rows, for ",
        if (uses_data) paste("method =", quoted(method$name)) else "debias = TRUE", "."
      )
    }
    design <- new_design(check_count(x, "x"), "x")
  } else {
    design <- design_on_side(check_not_empty(as_design(x)), side)
  }
  spec <- sketch_spec(method, size, design_dim(design)[1], draw_key(seed), debias)
  drawn <- .Call(ffi_operator, runtime(), design, spec)
  new_result(c(drawn, list(debias = spec$debias)), "sketch_operator")
}

#' @rdname sketch_operator
#' @export
apply_sketch <- function(operator, x, ..., side = c("rows", "columns"), transpose = FALSE,
                         first_row = NULL) {
  check_dots_empty(...)
  check_result(operator, "sketch_operator", "operator")
  side <- check_side(side)
  design <- design_on_side(as_design(x), side)
  dims <- dim(operator)
  skipped <- if (is.null(first_row)) 0 else check_count(first_row, "first_row", 1, dims[2]) - 1
  height <- design_dim(design)[1]
  if (check_flag(transpose, "transpose")) {
    if (height != dims[1]) abort_operator_mismatch(height, side, dims[1])
    return(with_other_names(.Call(ffi_adjoint, runtime(), operator, design, skipped), design))
  }
  if (height + skipped > dims[2] || (is.null(first_row) && height < dims[2])) {
    abort_operator_mismatch(height, side, dims[2] - skipped, " For a slice, check `first_row`.")
  }
  with_other_names(.Call(ffi_apply, runtime(), operator, design, skipped), design)
}

abort_operator_mismatch <- function(height, side, expected, ...) {
  abort(
    "length", "`x` has ", format_count(height), " ", side, ", but `operator` takes ",
    format_count(expected), ".", ...
  )
}

#' @export
dim.sketch_operator <- function(x) {
  check_fields(are_numbers(x, c("size", "n")))
  c(x[["size"]], x[["n"]])
}

#' @export
print.sketch_operator <- function(x, ...) {
  check_result(x, "sketch_operator", "x")
  say(
    "A ", if (x$debias) "debiased ", x$method, " sketching operator from ", format_count(x$n),
    " rows to ", format_count(x$size), "."
  )
  invisible(x)
}

# S is computed as S I or as (S' I)'. An orthogonal method has a cost per vector, so it takes the
# smaller identity. The others have a cost per nonzero, so they take the larger, as a sparse matrix.
#' @export
as.matrix.sketch_operator <- function(x, ...) {
  check_result(x, "sketch_operator", "x")
  check_memory(8 * prod(dim(x)))
  if (isTRUE(x$method %in% methods_that("orthogonal"))) {
    return(apply_sketch(x, diag(x$size), side = "columns", transpose = TRUE))
  }
  identity <- sparse_block(0:x$n, seq_len(x$n) - 1L, rep(1, x$n))
  .Call(ffi_apply, runtime(), x, new_design(x$n, "x", list(identity)), 0)
}
