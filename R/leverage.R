#' Leverage scores
#'
#' The leverage of a row \eqn{x} is \eqn{x'(X'X + \lambda I)^{-1}x}: the diagonal of the hat matrix,
#' or how much the fit depends on that row. The scores sum to the rank, or with \eqn{\lambda > 0}
#' to the effective dimension.
#'
#' For \eqn{n} rows and \eqn{d} columns, exact scores cost \eqn{nd^2}. Approximate ones take
#' \eqn{X'X} from a debiased sparse sign sketch of \eqn{12d} rows and, above 64 columns, project
#' each row on 64 random directions. They cost about \eqn{72nd}, and a score's relative error has a
#' standard deviation of at most 0.2. Below \eqn{\max(24d, 2048)} rows, scores are always exact.
#'
#' @inheritParams sketch
#' @param lambda A number of at least 0: the ridge penalty.
#' @param exact `TRUE` for exact scores.
#' @return A numeric vector with a score between 0 and 1 for each row. No intercept is added to `x`.
#' @references
#' Derezinski, M. and Mahoney, M. W. (2024). Recent and upcoming developments in randomized
#' numerical linear algebra for machine learning. arXiv:2406.11151.
#' @examples
#' x <- cbind(1, as.matrix(quakes))
#' scores <- leverage_scores(x)
#' sum(scores)
#' quakes[which.max(scores), ]
#' @export
leverage_scores <- function(x, ..., lambda = 0, exact = FALSE, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(x))
  lambda <- check_number(lambda, "lambda", lower = 0)
  key <- draw_key(if (check_flag(exact, "exact") && is.null(seed)) 0 else seed)
  setNames(.Call(ffi_leverage, runtime(), design, lambda, exact, key), design$row_names)
}
