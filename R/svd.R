#' Truncated singular value decomposition (randomised SVD)
#'
#' Finds the `rank` largest singular values of a matrix and their vectors, so that
#' \eqn{X \approx U D V'}. The data are centred and scaled as they are read, without a copy, and
#' sparse data stay sparse.
#'
#' @details
#' For \eqn{X} with \eqn{n} rows, \eqn{p \le n} columns (a wide matrix is the same on its side) and
#' \eqn{z} stored values, the solvers are:
#'
#' | `solver` | what it does | cost |
#' |---|---|---|
#' | `"krylov"` | block Lanczos steps from a sketch, until `tol` is met | \eqn{4z} `size` a step |
#' | `"direct"` | the eigenvectors of \eqn{X'X}, or a QR factorisation | \eqn{np^2 + p^3} |
#' | `"sketch"` | the SVD of \eqn{QQ'X}, where \eqn{Q} spans \eqn{XS'} | a sketch, \eqn{2z} `size` |
#'
#' `"auto"` takes the cheaper of the first two, judged from the shape of the problem. Both use
#' \eqn{X'X} only where squaring leaves the wanted values accurate. A matrix too small to hold a
#' Krylov basis is always solved directly. For a tall sparse matrix, Krylov steps keep a copy sorted
#' by row, if that takes under a quarter of `sketchfit.max_memory`.
#'
#' `tol` is met when \eqn{Xv - du} and \eqn{X'u - dv} are no longer than `tol` times \eqn{d} for
#' each triplet. Each \eqn{d} is then within a share `tol` of a singular value, and usually within
#' about `tol^2`. As in [svd()], errors near \eqn{10^{-15}} times the largest value remain.
#'
#' `"sketch"` is the plain range finder, which reads the data twice and promises no tolerance. With
#' a Gaussian sketch of \eqn{s} columns and \eqn{X_k} the best approximation of rank \eqn{k},
#' \deqn{E\|X - QQ'X\|_F^2 \le (1 + k/(s - k - 1)) \|X - X_k\|_F^2.}
#'
#' @inheritParams sketch
#' @param rank A whole number: how many singular values to find.
#' @param center,scale `TRUE`, `FALSE`, or a numeric vector with a value for each column, as in
#'   [scale()].
#' @param tol A number between 0 and 1: the relative accuracy, by default `1e-4`. If it is missed
#'   there is a warning. `solver = "sketch"` checks it only if it is given.
#' @param solver A string from the table, or `"auto"`.
#' @param size A whole number: the columns of the sketch, and so of each Krylov block. By default
#'   about `rank / 5`, and at least 16; for `solver = "sketch"`, `2 * rank + 10`. It is cut to the
#'   shorter side of `x`.
#' @param method A string that names the method of the column sketch, or a [sketch_method()].
#' @param max_iter A whole number: the most Krylov steps, by default 1,000. Enough are always taken
#'   to give `rank` vectors.
#' @return A list of class `sketch_svd`, with methods for [print()], [plot()] (the singular values)
#'   and [as.matrix()] (the approximation of `x`, with centring and scaling undone).
#'
#'   * `d`, `u`, `v`: as from [svd()]. The largest entry in each column of `v` is positive.
#'   * `center`, `scale`: the vectors used, or `FALSE`.
#'   * `solver`, `iter`: the solver that gave the result, and its Krylov steps.
#'   * `error`: the largest relative residual; 0 for `"direct"`, and `NA` if it was not checked.
#'   * `converged`: whether `tol` was met; `NA` if it was not checked.
#' @seealso [sketch_prcomp()], [sketch_cur()]
#' @references
#' Halko, N., Martinsson, P.-G. and Tropp, J. A. (2011). Finding structure with randomness:
#' probabilistic algorithms for constructing approximate matrix decompositions. *SIAM Review*, 53,
#' 217--288.
#' @examples
#' fit <- sketch_svd(volcano, 5, seed = 1)
#' fit
#' all.equal(fit$d, svd(volcano)$d[1:5])
#' max(abs(volcano - as.matrix(fit)))
#'
#' # One sketch and no further steps
#' sketch_svd(volcano, 5, solver = "sketch", method = "srht", size = 10, seed = 1)$d
#' @export
sketch_svd <- function(x, rank, ..., center = FALSE, scale = FALSE, tol = NULL,
                       solver = c("auto", "krylov", "direct", "sketch"), size = NULL,
                       method = "gaussian", max_iter = NULL, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(x))
  control <- svd_control(design, rank, draw_key(seed), tol, solver, size, method, max_iter)
  standard <- column_standards(design, center, scale, "scale")
  fit <- run_svd(design_standardized(design, standard), control)
  warn_if_svd_short(fit, control)
  new_result(c(fit, standard[c("center", "scale")]), "sketch_svd")
}

# In the order of svd_solver in src/solve/matrix/svd.h.
svd_solvers <- c("auto", "krylov", "direct", "sketch")

check_rank <- function(rank, design) {
  check_count(rank, "rank", upper = min(design_dim(design)), cause = "rank")
}

svd_control <- function(design, rank, key, tol = NULL, solver = "auto", size = NULL,
                        method = "gaussian", max_iter = NULL) {
  rank <- check_rank(rank, design)
  solver <- check_choice(solver, svd_solvers, "solver")
  one_sketch <- solver == "sketch"
  # A Krylov block has about rank / 5 columns, in whole panels of eight.
  if (is.null(size)) size <- if (one_sketch) 2 * rank + 10 else max(16, 8 * (rank %/% 40))
  size <- check_count(size, "size", lower = if (one_sketch) rank else 1, cause = "size")
  default_tol <- if (one_sketch) 0 else 1e-4
  list(
    rank = rank, solver = match(solver, svd_solvers) - 1L,
    tol = if (is.null(tol)) default_tol else check_number(tol, "tol", 0, 1, open = TRUE),
    max_iter = if (is.null(max_iter)) 1000 else check_count(max_iter, "max_iter"),
    spec = sketch_spec(as_method(method), min(size, design_dim(design)), design$n_cols, key)
  )
}

run_svd <- function(design, control) {
  fit <- .Call(ffi_svd, runtime(), design, control)
  fit$solver <- svd_solvers[fit$solver + 1]
  if (is.nan(fit$error)) fit$error <- NA_real_
  fit$converged <- fit$error <= control$tol
  fit
}

warn_if_svd_short <- function(fit, control) {
  if (isFALSE(fit$converged)) {
    warn(
      "convergence", "The singular values are only known to a relative ", signif(fit$error, 2),
      ", and `tol` is ", control$tol, ". Raise `tol`, or ",
      if (fit$solver == "sketch") "use solver = \"auto\"." else "`max_iter`."
    )
  }
}

check_svd <- function(x) {
  check_result(x, "sketch_svd", "x")
  check_fields(c(
    d = is.double(x$d), u = is_real_matrix(x$u, n_cols = length(x$d)),
    v = is_real_matrix(x$v, n_cols = length(x$d)), center = is_standard(x$center, NROW(x$v)),
    scale = is_standard(x$scale, NROW(x$v)), solver = isTRUE(x$solver %in% svd_solvers),
    error = is.double(x$error)
  ))
}

#' @export
print.sketch_svd <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_svd(x)
  changes <- c(if (!isFALSE(x$center)) "centred ", if (!isFALSE(x$scale)) "scaled ")
  say(
    "Rank ", length(x$d), " SVD of a ", paste(changes, collapse = "and "),
    format_shape(nrow(x$u), nrow(x$v)), " matrix, ",
    switch(x$solver,
      direct = "computed directly",
      sketch = "from one sketch",
      paste("after", format_count(x$iter), "block Krylov steps")
    ),
    if (isTRUE(x$error > 0)) paste0(" (relative residual ", signif(x$error, 2), ")"), ".",
    if (isFALSE(x$converged)) " It did not reach `tol`."
  )
  shown <- min(length(x$d), 10)
  writeLines(paste0(if (shown < length(x$d)) "The first 10 singular" else "Singular", " values:"))
  print(x$d[seq_len(shown)], digits = digits)
  invisible(x)
}

#' @export
plot.sketch_svd <- function(x, type = "b", log = if (all(x$d > 0)) "y" else "", xlab = "Index",
                            ylab = "Singular value", ...) {
  check_svd(x)
  plot(seq_along(x$d), x$d, type = type, log = log, xlab = xlab, ylab = ylab, ...)
  invisible(x)
}

#' @export
as.matrix.sketch_svd <- function(x, ...) {
  check_svd(x)
  check_memory(8 * nrow(x$u) * nrow(x$v))
  loadings <- sweep(x$v, 2, x$d, "*") * if (isFALSE(x$scale)) 1 else x$scale
  center <- if (isFALSE(x$center)) 0 else x$center
  tcrossprod(cbind(x$u, 1), cbind(loadings, center, deparse.level = 0))
}
