#' Solve a linear system by sketch-and-project (randomised Kaczmarz)
#'
#' Solves \eqn{Ax = b} for a square, tall or wide matrix, provided that an exact solution exists. If
#' there are many, it finds the one of least norm. For least squares, use [sketch_lm()].
#'
#' @details
#' From \eqn{x = 0}, each step moves to the nearest point that satisfies a sketch of the equations:
#' \deqn{x \leftarrow x + (SA)^+ S(b - Ax).}
#' With \eqn{k} rows in the sketch and \eqn{p} columns in \eqn{A}, a step costs \eqn{k^2p}.
#'
#' One row drawn by its squared norm is the randomised Kaczmarz method, whose expected squared error
#' falls by a factor of at most \eqn{1 - \sigma_{\min}^2 / \|A\|_F^2} a step. With a Gaussian sketch
#' the factor is at most \eqn{1 - k\sigma_{\min}^2 / E\|A - AP\|_F^2}, where \eqn{P} projects on the
#' rows of \eqn{SA}. So singular values that a block can capture no longer slow it down. The method
#' suits systems with a few large singular values over a well-conditioned rest; for others,
#' [solve()] is faster.
#'
#' `solver = "sketch"` is that plain method, with a fresh sketch for each step.
#' `solver = "accelerated"` shuffles the rows into blocks of at most `size`, `ensemble` times over,
#' and factors each block once. A step then averages the projections on all blocks, and conjugate
#' gradients combine the steps. Each step reads \eqn{A} twice, and the factors take
#' `size * ensemble` numbers for each row. Blocks should have several times as many rows as there
#' are large singular values. `"auto"` is `"sketch"` if `size` or `method` is set, or if \eqn{A} is
#' so tall that a few blocks settle the solution, and otherwise `"accelerated"`.
#'
#' @inheritParams sketch
#' @param a A numeric, integer or logical matrix, a data frame of such columns, or a matrix of the
#'   Matrix package.
#' @param b A numeric vector with a value for each row of `a`, or a matrix of such columns.
#' @param size A whole number: the equations in each sketch or block. By default 512, or 32 for a
#'   sparse `a`; and at most the rows of `a` and twice its columns.
#' @param solver A string: `"auto"`, `"sketch"` or `"accelerated"`.
#' @param ensemble A whole number: how many partitions into blocks `"accelerated"` averages.
#' @param tol A number between 0 and 1. The solver stops when \eqn{\|b - Ax\| \le} `tol`
#'   \eqn{\|b\|}. The relative error of \eqn{x} can be larger, by up to the condition number of
#'   \eqn{A}.
#' @param max_iter A whole number: the most steps. By default 2,000 accelerated ones, or enough
#'   plain ones to use each row about 1,000 times; and fewer if the residual has long ceased to
#'   fall.
#' @return A list of class `sketch_solve`, with methods for [print()], [coef()] and [plot()].
#'
#'   * `solution`: a vector, or a matrix if `b` is one.
#'   * `converged`: whether `tol` was met. If not, there is a warning.
#'   * `iter`: the steps taken.
#'   * `trace`: a data frame of `iter` and `residual`, the relative residual (the largest, for
#'     several columns) at the steps where it was measured.
#'   * `size`, `method`, `solver`: the settings used; `method` is `NA` for `"accelerated"`.
#' @references
#' Strohmer, T. and Vershynin, R. (2009). A randomized Kaczmarz algorithm with exponential
#' convergence. *Journal of Fourier Analysis and Applications*, 15(2), 262--278.
#'
#' Derezinski, M. and Mahoney, M. W. (2024). Recent and upcoming developments in randomized
#' numerical linear algebra for machine learning. arXiv:2406.11151.
#' @examples
#' a <- diag(400) + tcrossprod(scale(quakes[1:400, ]))
#' b <- quakes$mag[1:400]
#' fit <- sketch_solve(a, b, size = 40, solver = "accelerated", seed = 1)
#' fit
#' max(abs(fit$solution - solve(a, b)))
#' plot(fit)
#' @export
sketch_solve <- function(a, b, ..., size = NULL, method = "row_norm",
                         solver = c("auto", "sketch", "accelerated"), ensemble = 2, tol = 1e-8,
                         max_iter = NULL, seed = NULL) {
  check_dots_empty(...)
  design <- check_not_empty(as_design(a, "a"))
  right <- design_beside(design, b, "b")
  method <- as_method(method)
  spec <- sketch_spec(method, solve_size(size, design), design$n_rows, draw_key(seed))
  solver <- choose_projection_solver(solver, method, size, design)
  accelerated <- solver == "accelerated"
  # Plain steps go on until each row has been used about 1,000 times.
  default_iter <- if (accelerated) 2000 else ceiling(1000 * max(design$n_rows, 1000) / spec$size)
  control <- list(
    spec = spec, accelerated = accelerated, ensemble = check_count(ensemble, "ensemble"),
    tol = check_number(tol, "tol", 0, 1, open = TRUE),
    max_iter = if (is.null(max_iter)) default_iter else check_count(max_iter, "max_iter", 1, 2^53),
    patient = !is.null(max_iter)
  )
  run <- .Call(ffi_solve, runtime(), design, right, control)
  if (!run$converged) warn_unsolved(run, control$tol)
  solution <- with_dimnames(run$solution, design$names, right$names)
  new_result(list(
    solution = if (length(dim(b)) < 2) setNames(solution[, 1], design$names) else solution,
    converged = run$converged, iter = max(run$iter),
    trace = data.frame(iter = run$iter, residual = run$residual), size = spec$size,
    method = if (accelerated) NA_character_ else method$name, solver = solver
  ), "sketch_solve")
}

solve_size <- function(size, design) {
  if (is.null(size)) {
    size <- min(if (is_sparse_design(design)) 32 else 512, 2 * design$n_cols)
  }
  min(check_size(size), design$n_rows)
}

choose_projection_solver <- function(solver, method, size, design) {
  solver <- check_choice(solver, c("auto", "sketch", "accelerated"), "solver")
  default_method <- method$name == "row_norm" && is.null(method$prob)
  if (solver == "accelerated" && !default_method) {
    abort("argument", "solver = \"accelerated\" makes its own blocks, so it takes no `method`.")
  }
  if (solver != "auto") {
    return(solver)
  }
  very_tall <- design$n_rows > 8 * design$n_cols && design$n_cols <= solve_size(NULL, design)
  if (default_method && is.null(size) && !very_tall) "accelerated" else "sketch"
}

warn_unsolved <- function(run, tol) {
  warn(
    "convergence", "The relative residual ", if (run$stalled) "stopped falling at " else "is ",
    signif(run$residual[length(run$residual)], 2), " after ", format_count(max(run$iter)),
    " steps, and `tol` is ", tol, ". If the system has no exact solution, use sketch_lm() for ",
    "least squares. Otherwise raise `size`, `max_iter` or `tol`."
  )
}

check_solve <- function(x, arg) {
  check_result(x, "sketch_solve", arg)
  traced <- is.data.frame(x$trace) && is.double(x$trace$residual) && is.double(x$trace$iter)
  check_fields(c(
    trace = traced && nrow(x$trace) > 0, solution = is.double(x$solution),
    converged = isTRUE(x$converged) || isFALSE(x$converged),
    solver = isTRUE(x$solver %in% c("sketch", "accelerated")), are_numbers(x, c("iter", "size"))
  ))
}

#' @export
print.sketch_solve <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_solve(x, "x")
  counted <- function(n, noun) paste0(format_count(n), " ", noun, if (n != 1) "s")
  say(
    if (x$converged) "Solved" else "Did not converge", " for ",
    counted(NROW(x$solution), "unknown"),
    " in ", counted(x$iter, if (x$solver == "sketch") "step" else "accelerated step"), ", on ",
    if (x$solver == "sketch") paste(x$method, "sketches of ") else "blocks of up to ",
    counted(x$size, "row"), ". The relative residual is ",
    signif(x$trace$residual[nrow(x$trace)], 2), "."
  )
  writeLines(if (NROW(x$solution) > 6) "The solution starts:" else "Solution:")
  print(utils::head(x$solution, 6), digits = digits)
  invisible(x)
}

#' @export
coef.sketch_solve <- function(object, ...) {
  check_solve(object, "object")
  object$solution
}

#' @export
plot.sketch_solve <- function(x, type = "o", log = "y", xlab = "Step", ylab = "Relative residual",
                              ...) {
  check_solve(x, "x")
  residual <- pmax(x$trace$residual, .Machine$double.eps / 2)
  plot(x$trace$iter, residual, type = type, log = log, xlab = xlab, ylab = ylab, ...)
  invisible(x)
}
