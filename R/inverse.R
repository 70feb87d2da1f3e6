#' A nearly unbiased inverse from sketches
#'
#' Estimates \eqn{(X'X + \lambda I)^{-1}} by averaging \eqn{(X'S'SX + \lambda I)^{-1}} over
#' sketches. With \eqn{d} columns and \eqn{m} = `size`, plain sketches overestimate it by a share of
#' about \eqn{d/m}, however many are averaged; debiased ones do not. Each term of the average costs
#' a sketch and \eqn{md^2} operations.
#'
#' @inheritParams sketch
#' @param size A whole number: the rows of each sketch.
#' @param lambda A number of at least 0: the ridge penalty.
#' @param ensemble A whole number: how many independent sketches are averaged.
#' @param debias `TRUE` to correct the inversion bias, by the rule in [sketch_method()].
#' @return A symmetric numeric matrix with a row and a column for each column of `x`.
#' @inherit sketch_method references
#' @examples
#' x <- scale(quakes)
#' exact <- diag(solve(crossprod(x)))
#' diag(sketch_inverse(x, 20, ensemble = 500, seed = 1)) / exact
#' diag(sketch_inverse(x, 20, ensemble = 500, debias = FALSE, seed = 1)) / exact
#' @export
sketch_inverse <- function(x, size, method = "sparse_sign", ..., lambda = 0, ensemble = 1,
                           debias = TRUE, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(x))
  lambda <- check_number(lambda, "lambda", lower = 0)
  spec <- sketch_spec(as_method(method), size, design$n_rows, draw_key(seed), debias, lambda)
  result <- .Call(ffi_inverse, runtime(), design, spec, check_count(ensemble, "ensemble"))
  if (result$rank < design$n_cols) {
    abort(
      "rank", "`x` has rank ", result$rank, " and ", design$n_cols, " columns, so the inverse ",
      "does not exist. Drop the dependent columns, or use a larger `lambda`."
    )
  }
  if (result$strained) {
    warn("small_size", "`size` is small for these data, so the inverse may still be biased.")
  }
  with_dimnames(result$inverse, design$names, design$names)
}
