#' Approximate matrix product
#'
#' Estimates \eqn{X'Y} without bias by \eqn{(SX)'(SY)}, for a sketch \eqn{S} of the rows, and
#' estimates its own error.
#'
#' @details
#' Here `"row_norm"` draws row \eqn{i} with probability proportional to \eqn{\|x_i\| \|y_i\|}. No
#' other probabilities give a smaller error, and with \eqn{m} rows
#' \deqn{E\|X'Y - (SX)'(SY)\|_F \le \|X\|_F \|Y\|_F / \sqrt{m}.}
#' For \eqn{n} rows and \eqn{p} and \eqn{q} columns it takes \eqn{n(p + q) + mpq} operations in
#' place of \eqn{npq}. Methods that use leverage take it from `x`.
#'
#' The estimate is a mean of \eqn{m} terms, and its error is worked out from their variance. For
#' sampling that variance comes from all rows, and otherwise from the sketch. For sparse projections
#' the reported error is too large when a few rows dominate.
#'
#' @inheritParams sketch
#' @param y A numeric vector, or a matrix of any kind that `x` may be, with the rows of `x`; or
#'   `NULL` for `x` itself.
#' @param size A whole number: the rows of the sketch.
#' @return A numeric matrix, as from [crossprod()]. Its attribute `error` estimates the Frobenius
#'   norm of the difference from the exact product, as a root mean square; `NA` if `size` is 1.
#' @inherit leverage_scores references
#' @examples
#' x <- scale(quakes)
#' estimate <- sketch_crossprod(x, size = 200, seed = 1)
#' estimate
#' norm(estimate - crossprod(x), "F")
#' @export
sketch_crossprod <- function(x, y = NULL, size, method = "row_norm", ..., seed = NULL) {
  check_dots_empty(...)
  left <- check_not_empty(as_design(x))
  right <- if (!is.null(y)) design_beside(left, y, "y")
  spec <- sketch_spec(as_method(method), size, left$n_rows, draw_key(seed))
  result <- .Call(ffi_crossprod, runtime(), left, right, spec)
  structure(
    with_dimnames(result$product, left$names, if (is.null(y)) left$names else right$names),
    error = if (is.nan(result$error)) NA_real_ else result$error
  )
}
