#' Linear regression for large data, exact or on a sketch
#'
#' Call it as you would [lm()]. By default it fits a *sketch*, a small random mixture of the rows,
#' in about one pass over the data, and reports how far the result is from the full fit.
#' `solver = "exact"` gives the full fit itself, by the fastest route for the data.
#' [`method = "auto"`][auto_method] chooses between the two, and is the best place to start.
#' `absorb` adds fixed effects, and `vcov` gives robust or clustered standard errors.
#'
#' @section Solvers:
#' With \eqn{n} rows, \eqn{d} coefficients and a sketch \eqn{S} of \eqn{m} rows:
#' * `"sketch"` minimises \eqn{\|S(y - X\beta)\|}, for the cost of a sketch and \eqn{md^2}. Its
#'   `excess` (see Value) is about \eqn{d/(m-d-1)}, divided by `ensemble`.
#' * `"exact"` gives the coefficients of `lm()`, and its standard errors to at least four digits.
#' * `"precondition"` reaches full precision by conjugate gradients, preconditioned by a sketch and
#'   restarted at least once from fresh residuals. It takes 10 to 30 passes of \eqn{nd} each.
#' * `"iterative"` takes the steps
#'   \eqn{\beta \leftarrow \beta + (1 - d/m)(X'S'SX)^{-1}X'(y - X\beta)}, with a new debiased sketch
#'   for each. The excess falls by about \eqn{d/m} a step.
#' * `"sgd"` is preconditioned stochastic gradient descent on batches of \eqn{\max(4d, 256)} rows
#'   drawn by leverage, with the iterates averaged. The excess falls as one over the steps.
#'
#' `"exact"` and `method = "none"` are *direct* fits. They factor \eqn{X'X} and refine the answer,
#' or use a QR decomposition if the columns are very ill conditioned. Numeric columns cost
#' \eqn{nd^2}, but a term with factors costs only \eqn{n} for each other term, however many levels
#' it has. `"exact"` forms \eqn{X'X} in single precision if the columns are well conditioned. For
#' standard errors to eight digits, use `method = "none"`.
#'
#' The fit is also direct, and prints that it is, if the default size is half of the rows or more,
#' if a given `size` is all of them, or if the default sketch would take over \eqn{10^{11}}
#' operations and ten times those of the full fit.
#'
#' As in `lm()`, a column that depends on earlier ones gets `NA`. The tolerance is `1e-8`, where
#' `lm()` has `1e-7`, and the dependence is confirmed on the full data.
#'
#' @param x A formula; or a numeric or logical matrix, a data frame of such columns, or a matrix of
#'   the Matrix package. With a formula, `x = TRUE` keeps the model matrix.
#' @param y A numeric vector, or a matrix with a column for each response. With a formula,
#'   `y = TRUE` keeps the response.
#' @param qr `TRUE` or `FALSE`, with no effect: a QR decomposition is made when it is asked for.
#' @param singular.ok `FALSE` to stop if a column is aliased.
#' @param formula A formula, as for [lm()].
#' @param data A data frame, list or environment, or a source of [chunks()].
#' @param subset A logical or index vector: the rows to use.
#' @param na.action A function that deals with missing values, as for [lm()].
#' @param contrasts A named list, as for [model.matrix()].
#' @param ... In the formula form, the arguments from `size` on. Otherwise it must be empty.
#' @param weights A non-negative numeric vector, or `NULL`. Rows of weight 0 are not counted.
#' @param offset A numeric vector that is added to the linear predictor, or `NULL`.
#' @param intercept `TRUE` to add an intercept, as the first coefficient.
#' @param size A whole number above \eqn{d + 1}: the rows of a sketch. By default the larger of
#'   4,096 and \eqn{21d + 1} (an excess of 5%); for `"precondition"`, of 4,096 and \eqn{12d}.
#' @param method A string that names a method, a [sketch_method()], `"none"`, or
#'   [`"auto"`][auto_method] to sketch only where that pays. `NULL` means the option
#'   `sketchfit.method`, or without it `"sparse_sign"`. As for `lm()`, `"qr"` gives the full fit, as
#'   `"none"` does, and `"model.frame"` only the model frame.
#' @param solver A string; see Solvers. With `absorb` or `vcov` the default is `"exact"`.
#' @param ensemble A whole number: how many independent sketches are averaged, for the solvers
#'   `"sketch"` and `"iterative"`.
#' @param debias `TRUE` to correct the inversion bias, by the rule in [sketch_method()]. For
#'   sampling methods this also removes the bias of the coefficients.
#' @param tol A non-negative number. An iterative solver stops when the fitted values are within
#'   `tol` times the residuals' norm of the full fit's, so that the excess is `tol^2`. By default
#'   `1e-12` for `"precondition"`, `1e-10` for `"iterative"` and `0.02` for `"sgd"`. With
#'   `absorb` it is `1e-8`, and applies to removing the fixed effects from each column.
#' @param max_iter A whole number: the most steps, by default 200, or 10,000 for `"sgd"` and with
#'   `absorb`. Stopping there gives a warning.
#' @param model `TRUE` to keep the model frame in the fit's `model`, as `lm()` does. It needs a
#'   formula and data in memory. Otherwise whatever needs the data, such as [model.frame()],
#'   evaluates the call's `data` again, and stops if they are not the ones that were fitted.
#' @param absorb A one-sided formula of fixed effects, such as `~ worker + firm + state:year`, or in
#'   matrix form a data frame of factors. They may have any number of levels. The fit is the same as
#'   with their dummy variables, but reports only the other coefficients; see [absorbed_effects()].
#' @param vcov The standard errors: `"classical"`, a robust kind from `"HC0"` to `"HC3"`, or a
#'   one-sided formula of one or two variables to cluster by (in matrix form, a data frame of them).
#'   All methods then use that covariance; see [robust_errors].
#' @inheritParams sketch
#' @return A list of class `sketch_lm`, with the methods in [summary.sketch_lm()],
#'   [predict.sketch_lm()] and [plot.sketch_lm()]. Among its fields are:
#'   * `coefficients`, `residuals`, `fitted.values`, `rank` and `df.residual`, as in `lm()`;
#'   * `excess`: the estimated share by which the residual sum of squares exceeds the full fit's;
#'   * `size`, `method`, `solver` and `ensemble` as used (`"none"` and `"direct"` for a direct fit);
#'   * `converged`, `iter`, and for an iterative solver `trace`, a data frame of `iteration`,
#'     `response` and `excess`.
#' @references
#' Niu, C., Garg, S., Derezinski, M. and Liao, Z. (2026). Debiasing random oblique projections for
#' subsampled OLS and fast CUR in high dimensions. arXiv:2605.24955.
#'
#' Epperly, E. N., Meier, M. and Nakatsukasa, Y. (2024). Fast randomized least-squares solvers can
#' be just as accurate and stable as classical direct solvers. arXiv:2406.03468.
#' @seealso [sketch_boot()] and [sketch_size()] to choose a size; [lm_differences].
#' @concept fixed effects
#' @examples
#' set.seed(1)
#' data <- data.frame(x = rnorm(5e4), group = gl(4, 1, 5e4))
#' data$y <- data$x + (data$group == 2) + rnorm(5e4)
#'
#' sketch_lm(y ~ x + group, data, method = "auto")
#'
#' fit <- sketch_lm(y ~ x + group, data, size = 5000)
#' fit
#' confint(fit, type = "sketch")
#' all.equal(coef(update(fit, solver = "exact")), coef(lm(y ~ x + group, data)))
#' @export
sketch_lm <- function(x, ...) UseMethod("sketch_lm", fit_form(x, ...))

#' @rdname sketch_lm
#' @export
sketch_lm.formula <- function(formula, data, subset, weights, na.action, offset, contrasts = NULL,
                              ..., model = FALSE, x = FALSE, y = FALSE, qr = TRUE,
                              singular.ok = TRUE) {
  call <- generic_call(match.call(), "sketch_lm")
  data <- if (!missing(data)) data
  if (wants_model_frame(...)) {
    return(frame_of_call(call, formula, data, parent.frame()))
  }
  control <- lm_control(...)
  flags <- check_lm_flags(list(x = x, y = y, qr = qr, singular.ok = singular.ok), data)
  model <- model_of_formula(
    call, formula, data, contrasts, parent.frame(), model,
    one_pass = takes_one_pass(control), groups = control$groups, empty = TRUE
  )
  with_lm_fields(fit_lm(model, control, call), model, flags)
}

#' @rdname sketch_lm
#' @export
sketch_lm.default <- function(x, y, ..., weights = NULL, offset = NULL, intercept = TRUE,
                              size = NULL, method = NULL,
                              solver = c("sketch", "exact", "precondition", "iterative", "sgd"),
                              ensemble = 1, debias = TRUE, tol = NULL, max_iter = NULL,
                              seed = NULL, model = FALSE, absorb = NULL, vcov = NULL) {
  control <- lm_control(
    ...,
    size = size, method = method, solver = solver, ensemble = ensemble, debias = debias, tol = tol,
    max_iter = max_iter, seed = seed, absorb = absorb, vcov = vcov
  )
  model <- model_of_matrix(x, y, weights, offset, intercept, model, control$groups)
  fit_lm(model, control, generic_call(match.call(), "sketch_lm"))
}

lm_control <- function(..., size, method, solver, ensemble, debias, tol, max_iter, seed, absorb,
                       vcov) {
  check_dots_empty(...)
  solvers <- choices_of(sketch_lm.default, "solver")
  if (identical(solver, solvers) && !is.null(absorb %||% vcov)) solver <- "exact"
  has_solver <- !identical(solver, solvers)
  solver <- check_choice(solver, solvers, "solver", newer = "exact")
  stops <- default_stops[[if (is.null(absorb)) solver else "absorb"]] %||% default_stops$iterative
  tol <- tol %||% stops$tol
  max_iter <- max_iter %||% stops$max_iter
  ensemble <- check_count(ensemble, "ensemble", upper = 1e6)
  if (ensemble > 1 && solver %in% c("precondition", "sgd")) {
    abort(
      "argument", "`ensemble` must be 1 for solver = ", quoted(solver), ", which uses one sketch."
    )
  }
  debias <- check_flag(debias, "debias")
  is_settled <- any(has_solver, !is.null(size), ensemble > 1, !debias)
  settled <- settle_method(method_from_stats(method), is_settled)
  list(
    size = if (!is.null(size)) check_size(size), method = settled$method, choice = settled$choice,
    solver = solver, ensemble = ensemble, debias = debias,
    tol = check_number(tol, "tol", lower = 0), max_iter = check_count(max_iter, "max_iter"),
    key = draw_key(seed %||% if (settled$method$name == "none" || solver == "exact") 0),
    groups = check_groups(absorb, vcov)
  )
}
formals(lm_control) <- with_defaults_of(sketch_lm.default, lm_control)
