#' Logistic, Poisson and other generalised linear models for large data
#'
#' @description
#' Call it as you would [glm()], as in `sketch_glm(y ~ x + group, binomial, data)`. It converges to
#' the same estimates, and `summary()`, `predict()` and the other usual methods work on the result.
#' It saves time by taking the Hessian of Newton's method from a *sketch*, a small random sample or
#' mixture of the rows. The gradient uses all rows, so the sketch does not change the optimum.
#'
#' | To get | Add |
#' |---|---|
#' | [fixed effects][absorbed_effects] | `absorb = ~ firm + year` |
#' | [robust or clustered standard errors][robust_errors] | `vcov = "HC1"` or `vcov = ~ firm` |
#' | a ridge penalty | `lambda = 10` |
#' | a ridge penalty by cross-validation | `lambda = NULL` |
#' | bounds on the coefficients | `lower = 0` or `upper = c(x = 1)` |
#' | data larger than memory | [chunks()] as `data` |
#'
#' @section Standard errors:
#' They come from the inverse Hessian at the optimum. With \eqn{n} rows and \eqn{p} columns,
#' `se = "exact"` costs \eqn{np^2} operations. `"sketch"` uses four debiased sketches of
#' \eqn{p + 2500} rows: each standard error is then right to about 0.7%, and almost surely to 3%.
#' `"auto"` is exact if \eqn{np^2/2 \le 10^{10}}, if \eqn{n \le 16(p + 2500)}, or if the fit
#' used the exact Hessian.
#'
#' @section Ridge penalty and bounds:
#' The fit minimises the *objective* \eqn{D(\beta) + \lambda b'Pb}. Here \eqn{D} is the deviance,
#' \eqn{P} is `penalty` (by default the identity), and \eqn{b} holds the coefficients besides the
#' intercept, for standardised columns unless `standardize = FALSE`. Bounds are always in the data's
#' units. The fixed effects of `absorb` are neither penalised nor bounded.
#'
#' Under a penalty the covariance is the dispersion times \eqn{(X'WX + \lambda P)^{-1}}, for working
#' weights \eqn{W}: that of the posterior under a normal prior. A column of zeros has coefficient
#' and variance 0. The effective number of coefficients, `edf`, replaces the rank in the AIC and the
#' residual degrees of freedom. Coefficients on a bound count neither in it nor in the leverages. A
#' fit with bounds has no standard errors, and neither a penalty nor bounds allow `vcov`.
#'
#' @section Choosing the penalty by cross-validation:
#' With `lambda = NULL` or a vector, the model is fitted along a path of penalties, and the one of
#' least `risk` is chosen. The risk is the weighted mean deviance under approximate leave-one-out
#' cross-validation (Rad and Maleki 2020). That needs no folds: leaving out a row with working
#' residual \eqn{e} and leverage \eqn{h} moves its linear predictor by about \eqn{-eh/(1 - h)}. A
#' binomial row is left out with all its trials. The leverages are exact up to 256 columns, and
#' beyond that if they are cheap. Otherwise, and with `absorb`, they are estimated from random
#' `probes`, which are the same for every `lambda`.
#'
#' The default grid has four values for each factor of 10, or two if fits are costly, and one more
#' near the best. It descends until the risk has risen or the fit no longer changes. A best value at
#' the edge of the grid gives a warning.
#'
#' The risk is too low if rows repeat or depend on each other, or if a weak penalty leaves rare
#' levels nearly separated. So for a binomial or Poisson model with factors or sparse columns, and
#' no `penalty` or bounds, a minimum is distrusted if \eqn{\lambda \|b\|^2} there is under a quarter
#' of the degrees of freedom times the dispersion. The risk is then `NA` below the last `lambda` at
#' which that share is a half. If this would raise the least risk by over 5%, there is a warning
#' instead.
#'
#' @section Very many columns:
#' With `lambda` above 0 there may be any number of columns, as from [hashed()]. If the Hessian does
#' not fit in memory, or costs too much along a path, each step is solved by conjugate gradients.
#' These are also used beyond 4,096 columns if there is a hashed term, and beyond 8,200 if the
#' columns outnumber the rows, or the nonzero columns, by over two to one. The preconditioner is the
#' Hessian of the 1,024 heaviest columns, and its diagonal for the rest. Memory is the data and
#' about ten vectors for each probe, and sparse or hashed columns of zeros take none. Such a fit has
#' no standard errors. Bounds, a matrix as `penalty`, and `absorb` need the whole Hessian, and so
#' cannot be fitted this way.
#'
#' @section Method:
#' With a sketch \eqn{S} of \eqn{m} rows, \eqn{d} effective coefficients and half the gradient
#' \eqn{g}, a step of this subsampled Newton method (Niu et al. 2025) is
#' \deqn{\beta_{new} = \beta - (1 - d/m) (X'W^{1/2}S'SW^{1/2}X + \lambda I)^{-1} g.}
#' A line search shortens a step that goes too far. Near the optimum, each step multiplies the
#' objective's distance from its minimum by about \eqn{d/m}, or \eqn{d/(Km)} for an `ensemble` of
#' \eqn{K}. A step costs one pass of \eqn{np}, and a new sketch a few passes and \eqn{mp^2}.
#'
#' The exact Hessian of `method = "none"` costs \eqn{np^2} a step, and is faster below about 20
#' columns. It is also used if the default size is half of the rows or more, if a given `size` is
#' all of them, or if factors make it cheaper than the default sketch. Fits with `absorb` or of the
#' class [sketch_glm_path] draw no sketch, and ignore the arguments that describe one.
#'
#' The iteration starts from the null model if the deviance is convex. Otherwise, and with `absorb`,
#' it starts as `glm()` does, from a guess at each mean. If it fails, the other start is tried.
#'
#' @section Families and separation:
#' The families `gaussian`, `binomial`, `poisson`, `Gamma`, `quasibinomial` and `quasipoisson` run
#' in compiled code with the links `identity`, `log`, `inverse`, `sqrt`, `logit`, `probit` and
#' `cloglog`. Any other [family] runs through its own R functions. Unlike R's, the compiled links do
#' not keep probabilities away from 0 and 1, so the fit can differ from that of `glm()` if an
#' observed outcome has a fitted probability below \eqn{10^{-15}}.
#'
#' Some deviances are not the integral of the score, such as that of `quasi(variance = "mu^2")` with
#' zeros in the response. The fit then solves the score equations, as `glm()` does, and `tol` and
#' the `trace` refer to the Pearson statistic.
#'
#' Separation, where some coefficients are infinite, gives a warning. To detect it, rows whose fit
#' still moves when `tol` is met are followed until they settle. The data count as separated if
#' those rows' share of the working weights first falls below \eqn{10^{-14}}, or if they move for 30
#' more steps. A finite optimum that rests on still lighter rows is taken for separation too.
#'
#' @inheritParams sketch_lm
#' @param y A numeric vector. For a binomial family also a factor, whose first level is failure, a
#'   logical vector, or a matrix of successes and failures. With a formula it has no effect.
#' @param etastart,mustart Numeric vectors of linear predictors or means to start from, looked up as
#'   `weights` are. The coefficients that come nearest to them become `start`.
#' @param control A list of `maxit`, `epsilon` and `trace`, as from [glm.control()].
#' @param maxit,epsilon,trace Two numbers and a flag, as for `glm()`. If they differ from its
#'   defaults, `maxit` sets `max_iter`, and `tol` becomes `epsilon / 100`. `trace = TRUE` prints the
#'   objective of each step, once the fit is done.
#' @param family A [family] object, a function that returns one, or the name of such a function.
#' @param ... In the formula form, the arguments from `standardize` on. Otherwise it must be empty.
#' @param standardize `TRUE` to penalise the coefficients of columns scaled to variance 1 (with
#'   divisor \eqn{n}, or to mean square 1 if there is no intercept). The result is always on the
#'   scale of the data.
#' @param lambda A number of at least 0: the ridge penalty, which is \eqn{n} times that of glmnet.
#'   A vector of them, or `NULL` for a grid, fits a path and chooses the best.
#' @param penalty A numeric vector of penalty weights for the coefficients besides the intercept, a
#'   positive semi-definite matrix, or `NULL` for weights of 1.
#' @param lower,upper Numeric vectors of bounds on those coefficients. Bounds and penalty weights
#'   are recycled, or if they have names apply only to the coefficients named.
#' @param solver A string: `"direct"` to factor the Hessian, `"iterative"` for conjugate gradients,
#'   or `"auto"` to choose from the shape of the data.
#' @param probes An even number from 8 to 128: how many random vectors estimate the leverages on a
#'   path. `NULL` means exact leverages if they are cheap, and otherwise 16 to 64, fewer for more
#'   rows.
#' @param size A whole number: the rows of a sketch. By default the larger of 2,048 and 12 times the
#'   effective number of coefficients, which is estimated anew with each sketch.
#' @param method A string that names a kind of sketch, a [sketch_method()], or `"none"` for the
#'   exact Hessian. `"less"` gives Newton-LESS. As for `glm()`, `"glm.fit"` means `"none"`, and
#'   `"model.frame"` returns only the model frame.
#' @param ensemble A whole number: how many independent sketches each step averages over.
#' @param debias `TRUE` to correct the bias of the inverse Hessian, as in [sketch_method()]. It
#'   matters with an `ensemble`.
#' @param accelerate `TRUE` to reuse a sketch for as long as it serves, updated from the latest
#'   gradients by L-BFGS. `FALSE` draws a new one for every step.
#' @param se A string; see Standard errors. `"none"` saves their cost.
#' @param start A numeric vector of coefficients to start from, or `NULL`. It is used if it is
#'   better than the null model. With `absorb` it has no intercept.
#' @param tol A non-negative number. The fit stops when the objective's estimated relative distance
#'   from its minimum is below `tol`. Beyond 100,000 rows `tol` is multiplied by \eqn{10^5/n}, so
#'   that the error stays the same share of a standard error: under 1% by default.
#' @param max_iter A whole number: the most steps. Stopping there gives a warning.
#' @return A list of class `sketch_glm`; see [summary.sketch_glm()], [predict.sketch_glm()],
#'   [fit_methods] and [lm_differences]. Among its fields are:
#'   * `coefficients`, `residuals`, `fitted.values`, `linear.predictors`, `weights`,
#'     `prior.weights`, `y`, `family`, `rank`, `deviance`, `null.deviance`, `aic`, `df.residual`,
#'     `df.null`, `iter`, `converged` and `boundary`, as in `glm()`;
#'   * `separated`: whether some coefficients are infinite at the optimum;
#'   * `objective`, `edf`, `dispersion`, and `lambda`, `method`, `size`, `ensemble` and `se` as
#'     used;
#'   * `trace`: a data frame with a row for each `iteration`. It has the `objective` before the
#'     step, its estimated `gap` to the minimum, the share of the `step` that was taken, and the
#'     `size` of the new sketch (`NA` if the last one was kept).
#'
#'   A fit with a tuned `lambda`, `penalty`, bounds or very many columns also has the class
#'   [sketch_glm_path], and the fields:
#'   * `path`: a data frame of each `lambda`, ascending, its `df` besides the intercept, and its
#'     `risk`, which is `NA` if there is only one;
#'   * `risk` at the chosen `lambda`, and `solver` and `probes` as used (0 for none);
#'   * `columns`: the positions of `coefficients` among all columns, if columns of zeros were
#'     dropped.
#' @concept fixed effects
#' @concept ridge regression
#' @concept cross-validation
#' @references
#' Rad, K. R. and Maleki, A. (2020). A scalable estimate of the out-of-sample prediction error via
#' approximate leave-one-out cross-validation. *Journal of the Royal Statistical Society B*, 82,
#' 965--996.
#'
#' Niu, C., Liao, Z., Ling, Z. and Mahoney, M. W. (2025). Fundamental bias in inverting random
#' sampling matrices with application to sub-sampled Newton. *International Conference on Machine
#' Learning*, PMLR 267, 46649--46692.
#' @examples
#' set.seed(1)
#' data <- data.frame(x = rnorm(2e4), group = gl(4, 1, 2e4))
#' data$y <- runif(2e4) < plogis(data$x + (data$group == 2))
#'
#' fit <- sketch_glm(y ~ x + group, binomial, data)
#' summary(fit)
#' all.equal(coef(fit), coef(glm(y ~ x + group, binomial, data)), tolerance = 1e-5)
#' coef(update(fit, lambda = 1000))
#' coef(update(fit, lower = 0, upper = c(x = 0.5)))
#'
#' data$user <- paste0("user", sample(3000, 2e4, TRUE))
#' data$y <- runif(2e4) < plogis(data$x + rnorm(3000)[factor(data$user)])
#' sketch_glm(y ~ x + hashed(user, size = 2^22), binomial, data, lambda = NULL, standardize = FALSE)
#' @export
sketch_glm <- function(x, ...) UseMethod("sketch_glm", fit_form(x, ...))

#' @rdname sketch_glm
#' @export
sketch_glm.formula <- function(formula, family = gaussian, data, weights, subset, na.action, ...,
                               offset, contrasts = NULL, model = FALSE, x = FALSE, y = TRUE,
                               singular.ok = TRUE, etastart, mustart, control = list(),
                               maxit = NULL, epsilon = NULL, trace = NULL) {
  call <- generic_call(match.call(), "sketch_glm")
  family <- as_family(family, parent.frame())
  data <- if (!missing(data)) data
  if (wants_model_frame(...)) {
    return(frame_of_call(call, formula, data, parent.frame()))
  }
  iteration <- glm_control_values(control, list(maxit = maxit, epsilon = epsilon, trace = trace))
  control <- with_glm_control(glm_control(...), iteration)
  flags <- check_lm_flags(list(x = x, y = y, singular.ok = singular.ok), data)
  model <- model_of_formula(
    call, formula, data, contrasts, parent.frame(), model,
    groups = control$groups, empty = TRUE
  )
  nearest <- if (is.null(control$start)) start_of_rows(call, model, family, data, parent.frame())
  if (!is.null(control$groups$absorb) && model$design$intercept) nearest <- nearest[-1]
  control$start <- control$start %||% nearest
  fit <- fit_glm(model, family, control, call)
  if (iteration$trace) print_iterations(fit)
  with_lm_fields(fit, model, flags)
}

#' @rdname sketch_glm
#' @export
sketch_glm.default <- function(x, y, family = gaussian, ..., weights = NULL, offset = NULL,
                               intercept = TRUE, standardize = TRUE, lambda = 0, size = NULL,
                               method = "leverage", ensemble = 1, debias = TRUE, accelerate = TRUE,
                               se = c("auto", "exact", "sketch", "none"), start = NULL,
                               tol = 1e-10, max_iter = 100, seed = NULL, model = FALSE,
                               absorb = NULL, vcov = NULL, penalty = NULL, lower = -Inf,
                               upper = Inf, solver = c("auto", "direct", "iterative"),
                               probes = NULL) {
  family <- as_family(family, parent.frame())
  control <- glm_control(
    ...,
    standardize = standardize, lambda = lambda, size = size, method = method, ensemble = ensemble,
    debias = debias, accelerate = accelerate, se = se, start = start, tol = tol,
    max_iter = max_iter, seed = seed, absorb = absorb, vcov = vcov, penalty = penalty,
    lower = lower, upper = upper, solver = solver, probes = probes
  )
  model <- model_of_matrix(x, y, weights, offset, intercept, model, control$groups)
  fit_glm(model, family, control, generic_call(match.call(), "sketch_glm"))
}

glm_control <- function(..., standardize, lambda, size, method, ensemble, debias, accelerate, se,
                        start, tol, max_iter, seed, absorb, vcov, penalty, lower, upper, solver,
                        probes) {
  check_dots_empty(...)
  method <- as_method(method_from_stats(method), none = TRUE)
  se <- check_choice(se, choices_of(sketch_glm.default, "se"), "se")
  is_random <- method$name != "none" || se == "sketch" || length(lambda) != 1
  c(check_penalty_arguments(lambda, penalty, lower, upper), list(
    standardize = check_flag(standardize, "standardize"),
    solver = check_choice(solver, choices_of(sketch_glm.default, "solver"), "solver"),
    probes = check_probes(probes),
    size = if (!is.null(size)) check_size(size), method = method,
    ensemble = check_count(ensemble, "ensemble", upper = 1e6),
    debias = check_flag(debias, "debias"), accelerate = check_flag(accelerate, "accelerate"),
    se = se, start = start, tol = check_number(tol, "tol", lower = 0),
    max_iter = check_count(max_iter, "max_iter", upper = 1e6),
    key = draw_key(if (!is_random && is.null(seed)) 0 else seed), # 0 leaves R's generator alone
    groups = check_groups(absorb, vcov)
  ))
}
formals(glm_control) <- with_defaults_of(sketch_glm.default, glm_control)
