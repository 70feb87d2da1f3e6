#' The implicit penalty of a sketch
#'
#' For a \eqn{p \times q} sketch \eqn{S} and a positive semi-definite \eqn{A},
#' \eqn{S(S'AS + \lambda I)^{-1}S'} behaves like \eqn{(A + \mu I)^{-1}} with a larger \eqn{\mu}.
#' `implicit_ridge()` converts between the two penalties, from the eigenvalues of \eqn{A}.
#'
#' @details
#' With eigenvalues \eqn{a_i} and \eqn{df = \sum_i a_i/(a_i + \mu)}, \eqn{\mu} is the largest
#' solution of:
#'
#' | `method` | equation |
#' |---|---|
#' | `gaussian`, `rademacher`, `sparse_sign` | \eqn{\lambda = \mu(1 - df/q)} |
#' | `orthogonal`, `srht`, `srft` | \eqn{\lambda(1 - df/N) = \mu(1 - df/q)} |
#' | `countsketch` | \eqn{\lambda(p - df) = \mu u \, df} |
#'
#' \eqn{N} is as in [sketch_method()], and \eqn{u} solves \eqn{\sum_t b_t/(b_t + u) = df} over the
#' buckets' counts \eqn{b_t}, which are taken to be Poisson. The equations are limits for large
#' \eqn{p} and \eqn{q}. That for `countsketch` is rough, as is the first for an `nnz` of 2 or 3.
#'
#' Sketching also adds variance. With \eqn{M} the sketched inverse, \eqn{M \Psi M} behaves like
#' \eqn{(A + \mu I)^{-1}(\Psi + \mu' I)(A + \mu I)^{-1}}. For independent entries,
#' \deqn{\mu' = \frac{\mu^2 \sum_i \psi_i/(a_i + \mu)^2}{q - \sum_i a_i^2/(a_i + \mu)^2}.}
#' Each value costs about 100 passes over the spectrum.
#'
#' @param spectrum A numeric vector: all \eqn{p} eigenvalues of \eqn{A}, zeros included. For
#'   [sketch_ridge()], \eqn{A} is \eqn{X'X} of the standardised columns.
#' @param size A whole number: the columns \eqn{q} of the sketch.
#' @param ... Must be empty. Later arguments need their full names.
#' @param lambda,mu Numeric vectors, of which exactly one is given. A value so low that the equation
#'   has no solution is an error, which gives the lower limit.
#' @param method A string from the table, or a [sketch_method()].
#' @param psi A number, or a numeric vector as long as `spectrum`: the diagonal of \eqn{\Psi} in the
#'   eigenvectors of \eqn{A}.
#' @return A data frame of `lambda`, `mu`, `df` and `mu_prime`, with a row for each given value.
#' @seealso [sketch_pinv()] for the matrix itself.
#' @inherit sketch_pinv references
#' @examples
#' spectrum <- rep(0:2, each = 100)
#' implicit_ridge(spectrum, 240, lambda = c(0, 1))
#' implicit_ridge(spectrum, 100, mu = 1.5, method = "orthogonal")
#' @export
implicit_ridge <- function(spectrum, size, ..., lambda = NULL, mu = NULL, method = "gaussian",
                           psi = 1) {
  check_dots_empty(...)
  spectrum <- check_spectrum(spectrum)
  if (is.null(lambda) == is.null(mu)) abort("argument", "Give exactly one of `lambda` and `mu`.")
  values <- if (is.null(mu)) check_numbers(lambda, "lambda") else check_numbers(mu, "mu")
  method <- as_method(method)
  reason <- why_no_unsketched_risk(method$name, 2)
  if (!is.null(reason)) abort("argument", "There is no implicit penalty: ", reason, ".")
  psi <- check_numbers(psi, "psi")
  if (!length(psi) %in% c(1, length(spectrum))) {
    abort("length", "`psi` must be one number, or have one for each value of `spectrum`.")
  }
  spec <- sketch_spec(method, size, length(spectrum), key = c(0, 0))
  psi <- rep_len(psi, length(spectrum))
  points <- .Call(ffi_implicit_ridge, runtime(), spectrum, psi, spec, values, is.null(mu))
  setNames(data.frame(points), c("lambda", "mu", "df", "mu_prime"))
}

# Eigenvalues within rounding error of zero, of either sign, become zero.
check_spectrum <- function(spectrum) {
  check_given(spectrum, "spectrum")
  if (NCOL(spectrum) > 1) abort_argument("spectrum", "a vector of eigenvalues", spectrum, "type")
  spectrum <- check_numbers(spectrum, "spectrum")
  largest <- max(spectrum)
  if (largest <= 0 || min(spectrum) < -1e-8 * largest) {
    abort("argument", "`spectrum` must have a positive value, and no negative one.")
  }
  noise <- max(-2 * min(spectrum), 16 * .Machine$double.eps * largest)
  replace(spectrum, spectrum <= noise, 0)
}
