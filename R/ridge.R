#' Ridge regression on sketched columns
#'
#' Fits ridge regression to a few random combinations of the columns of very wide data, and averages
#' an ensemble of such fits, its *members*. It chooses the penalty by generalised or leave-one-out
#' cross-validation, without refitting, and estimates the error of unsketched ridge too. Start with
#' [`method = "auto"`][auto_method], which sketches only where that saves much time.
#'
#' @details
#' The objective is \eqn{\sum_i w_i (y_i - b_0 - x_i'b)^2 + \lambda \|b\|^2}, as in
#' `MASS::lm.ridge()`, so \eqn{\lambda} is about \eqn{n} times glmnet's. The intercept has no
#' penalty, and standardising uses the divisor \eqn{\sum_i w_i}. A constant column gets the
#' coefficient 0. With \eqn{S} a \eqn{p \times q} sketch and \eqn{Z = XS}, each member is \deqn{\hat
#' b = S(Z'Z + \lambda I)^{-1}Z'y.}
#'
#' Sketching is itself a penalty: on average \eqn{\hat b} is the unsketched fit at a larger penalty
#' \eqn{\mu}; see [implicit_ridge()]. The best \eqn{\lambda} may therefore be zero, which means the
#' pseudoinverse, or negative. It must stay above minus the smallest eigenvalue of \eqn{Z'Z} that is
#' not zero. Methods that pick columns have no \eqn{\mu}.
#'
#' @section Risk:
#' Risk is the mean squared error on new data, weighted like the fit. `criterion` says how it is
#' estimated, always for independent rows.
#' * `"gcv"`, generalised cross-validation, divides each residual by \eqn{1 - (1 + df)/n}. It can be
#'   far too low where a few rows have most of the leverage.
#' * `"loocv"`, leave-one-out cross-validation, divides each member's residuals by their own \eqn{1
#'   - h_{ii}}, which equals refitting without each row at the same scaling.
#' * `"auto"` tunes by GCV, and checks the chosen penalty by leave-one-out. If one risk is over 1.2
#'   times the other it tunes again by leave-one-out, and `print()` says so. It then warns if a few
#'   rows hold most of the risk. If repeated rows lead GCV to interpolate, it warns, and tunes on
#'   the distinct rows.
#'
#' If \eqn{G_K} is the estimated risk of \eqn{K} members, that of unsketched ridge at \eqn{\mu} is
#' \eqn{(K G_K - G_1)/(K - 1)}. At low penalties the sketches' noise may be over a tenth of this. If
#' its minimum lies among such values they are reported as `NA`, unless `criterion = "gcv"`.
#'
#' No estimate allows for a new row far outside the data. Standardising a column that is nearly
#' always zero creates such rows, so use `standardize = FALSE` for columns that share a unit. For
#' data in memory there is a warning if one row holds over 90% of a column's variance, and rows as
#' extreme would double the risk. [predict.sketch_ridge()] warns of extreme predictions.
#'
#' @section Solvers:
#' `"direct"` reduces one Gram matrix for each member, which costs a sketch and about
#' \eqn{nq\min(n, q)} for the whole path. It loses directions whose singular values are below about
#' \eqn{10^{-7}} of the largest. `"iterative"` runs conjugate gradients for all penalties at once,
#' at two products with \eqn{X} and \eqn{S} a step, and estimates \eqn{df} and the leverages from
#' random probes. It needs a positive `lambda`, and more steps the smaller that is, and does not
#' take `criterion = "loocv"`. On very sparse data it is fastest without a sketch, and
#' `method = "auto"` takes it there. Otherwise `solver = "auto"` is direct while \eqn{\min(n, q)} is
#' at most 5,000 and \eqn{Z} takes at most 2 GiB.
#'
#' Chunks are read twice, and reduced to a \eqn{p \times p} matrix, so they suit data that are tall
#' rather than wide. `criterion = "auto"` reads them once more for its check, unless they have over
#' 1,000 rows for each degree of freedom, and three more times if it tunes again. They do not take
#' `"loocv"`, and their prediction intervals assume normal errors.
#'
#' @inheritParams sketch
#' @param formula A model formula, as for [lm()].
#' @param data A data frame, or [chunks()].
#' @param subset,na.action,contrasts A vector of rows, a function and a named list, as for [lm()].
#' @param y A numeric vector: the response.
#' @param ... In the formula form, the arguments from `standardize` on. They need their full names.
#' @param weights A numeric vector of weights that are not negative, or `NULL`.
#' @param offset A numeric vector that is added to the prediction, or `NULL`.
#' @param intercept `TRUE` to fit an intercept, and so to centre the columns.
#' @param standardize `TRUE` to penalise the coefficients of columns scaled to unit variance (or,
#'   without an intercept, unit mean square). Coefficients are always given in the data's units.
#' @param lambda A numeric vector of penalties, or `NULL` for a grid around the best one.
#' @param size A whole number: the columns \eqn{q} of each sketch. The default is the larger of
#'   1,000 and \eqn{n/4}; where that is half of the columns or more, the fit is not sketched.
#' @param method A string that names a method, a [sketch_method()], `"none"` for exact ridge, or
#'   [`"auto"`][auto_method] to sketch only where that pays. `NULL` means the option
#'   `sketchfit.method`, or without it `"sparse_sign"`.
#' @param ensemble A whole number: how many independent sketches are averaged, by default 5.
#' @param criterion A string: `"auto"`, `"gcv"` or `"loocv"`.
#' @param solver A string: `"auto"`, `"direct"` or `"iterative"`.
#' @param refit `TRUE` to end with one unsketched fit, at the \eqn{\mu} of least unsketched risk.
#'   It is then what [coef()] and [predict()] use unless they are given a `lambda`.
#' @param tol A number: the iterative solver stops when the error of the fitted values is below
#'   this share of the norm of the centred response.
#' @param max_iter A whole number: the most steps of the iterative solver, for each member.
#' @param model `TRUE` to keep the model frame in the fit's `model`, as for [sketch_lm()].
#' @return A list of class `sketch_ridge`, with [methods][predict.sketch_ridge] for `coef()`,
#'   `predict()`, `summary()` and `plot()`. It keeps the coefficients in sketched form. Its fields
#'   include:
#' * `path`: a data frame with a row for each `lambda`, ascending, and its `mu`, `df` (without the
#'   intercept), `risk` (of the ensemble), `risk_single` (of one member) and `risk_unsketched`.
#' * `lambda`, `mu`, `df`, `risk`: those of the chosen fit.
#' * `size`, `method`, `ensemble`, `criterion`, `solver`: the settings that were used.
#' * `overruled`: the `lambda` and `risk` that GCV gave, if `criterion = "auto"` set them aside.
#' * `n_distinct`: the number of distinct rows, if the fit was tuned on those.
#' * `converged`, `iter`: whether every member met `tol`, and the most steps that one took.
#' * `fitted.values`, `residuals`: of the chosen fit, unless the data came in chunks.
#' @seealso [ensemble_risk()], and `vignette("ridge", package = "sketchfit")`.
#' @references
#' Patil, P. and LeJeune, D. (2024). Asymptotically free sketched ridge ensembles: risks,
#' cross-validation, and tuning. *International Conference on Learning Representations*.
#' @examples
#' fit <- sketch_ridge(mpg ~ .^3, mtcars, size = 20, seed = 1)
#' fit
#' plot(fit)
#' predict(fit, mtcars[1:3, ], interval = "prediction", level = 0.8)
#' @export
sketch_ridge <- function(x, ...) UseMethod("sketch_ridge", fit_form(x, ...))

#' @rdname sketch_ridge
#' @export
sketch_ridge.formula <- function(formula, data = NULL, subset, weights, na.action, offset,
                                 contrasts = NULL, ..., model = FALSE) {
  call <- generic_call(match.call(), "sketch_ridge")
  control <- ridge_control(...)
  model <- model_of_formula(call, formula, data, contrasts, parent.frame(), model)
  fit_ridge(model, control, call)
}

#' @rdname sketch_ridge
#' @export
sketch_ridge.default <- function(x, y, ..., weights = NULL, offset = NULL, intercept = TRUE,
                                 standardize = TRUE, lambda = NULL, size = NULL,
                                 method = NULL, ensemble = NULL,
                                 criterion = c("auto", "gcv", "loocv"),
                                 solver = c("auto", "direct", "iterative"), refit = FALSE,
                                 tol = 1e-4, max_iter = 1000, seed = NULL, model = FALSE) {
  control <- ridge_control(
    ...,
    standardize = standardize, lambda = lambda, size = size, method = method, ensemble = ensemble,
    criterion = criterion, solver = solver, refit = refit, tol = tol, max_iter = max_iter,
    seed = seed
  )
  model <- model_of_matrix(x, y, weights, offset, intercept, model)
  fit_ridge(model, control, generic_call(match.call(), "sketch_ridge"))
}

ridge_control <- function(..., standardize, lambda, size, method, ensemble, criterion, solver,
                          refit, tol, max_iter, seed) {
  check_dots_empty(...)
  if (!is.null(lambda)) lambda <- sort(unique(check_numbers(lambda, "lambda")))
  refit <- check_flag(refit, "refit")
  settled <- settle_method(method, !is.null(size %||% ensemble) || refit || any(lambda < 0))
  list(
    standardize = check_flag(standardize, "standardize"), lambda = lambda,
    size = if (!is.null(size)) check_size(size), method = settled$method, choice = settled$choice,
    ensemble = check_count(ensemble %||% 5, "ensemble", upper = 1e6),
    criterion = check_choice(
      criterion, choices_of(sketch_ridge.default, "criterion"), "criterion",
      newer = "auto"
    ),
    solver = check_choice(solver, choices_of(sketch_ridge.default, "solver"), "solver"),
    refit = refit,
    tol = check_number(tol, "tol", 0, 1, open = TRUE),
    max_iter = check_count(max_iter, "max_iter", upper = 1e5),
    key = draw_key(seed)
  )
}
formals(ridge_control) <- with_defaults_of(sketch_ridge.default, ridge_control)

fit_ridge <- function(model, control, call) {
  design <- response_design(model, least_squares_design)
  route <- ridge_route(design, model$blueprint$intercept, control)
  solved <- tune_with_checks(design, route$plan, control)
  if (!solved$converged && !is.null(route$fallback)) {
    solved <- tune_with_checks(design, route$fallback, control)
  }
  plan <- solved$plan
  path <- solved$path
  best <- solved$best
  final <- solved[["final"]]
  chosen <- chosen_row(solved)
  warn_of_doubts(solved, best, plan)
  varying <- solved$scale != 0
  fit <- list(
    path = path, lambda = path$lambda[best], mu = path$mu[best], df = chosen$df,
    risk = chosen$risk, null_risk = solved$null_risk, size = plan$size, method = plan$method,
    ensemble = plan$ensemble, criterion = if (plan$leave_one_out) "loocv" else "gcv",
    solver = if (plan$iterative) "iterative" else "direct", standardize = plan$standardize,
    converged = solved$converged && !isFALSE(final$converged), iter = solved$iter,
    n_obs = solved$n_obs, mean_weight = solved$total_weight / solved$n_obs,
    y_center = solved$y_center, varying = if (!all(varying)) which(varying),
    scale = if (plan$standardize) solved$scale[varying], members = solved$members,
    error_quantiles = solved$error_quantiles, refit = final[c("members", "error_quantiles")],
    overruled = solved$overruled, n_distinct = solved[["n_distinct"]]
  )
  fit <- with_verdict(fit, control$choice, route$verdict)
  model$blueprint[c("x_names", "n_features")] <- list(spelled_names(design$names), plan$n_features)
  fit <- finish_fit(c(list(call = call), fit), "sketch_ridge", model, call)
  if (is_streamed(design)) {
    return(fit)
  }
  coefficients <- drop(ridge_coefficients(fit, NULL))
  warn_if_dominated(solved, coefficients, fit)
  fit$fitted.values <- linear_predictor(model, coefficients)
  fit$residuals <- numeric_response(model) - fit$fitted.values
  fit$weights <- model$weights
  fit$y_range <- range_with_weight(numeric_response(model) - (model$offset %||% 0), model$weights)
  fit
}
