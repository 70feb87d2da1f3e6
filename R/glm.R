#' Generalised linear models by subsampled Newton
#'
#' Fits the model of [glm()] to large data. Only the Hessian is sketched and the gradient is exact,
#' so the fit converges to the same optimum as `glm()`. It takes bounds and a ridge penalty, which
#' it can tune without folds, and under a penalty any number of columns, as from [hashed()].
#'
#' @section Method:
#' The objective is \eqn{D(\beta) + \lambda \|b\|^2}, where \eqn{D} is the deviance and \eqn{b} the
#' coefficients other than the intercept. With working weights \eqn{W}, a sketch \eqn{S} of \eqn{m}
#' rows and half the gradient \eqn{g}, a step is
#' \deqn{\beta \leftarrow \beta - (1 - d/m) (X'W^{1/2}S'SW^{1/2}X + \lambda I)^{-1} g,}
#' where \eqn{d} is the effective dimension: the rank if \eqn{\lambda = 0}, and less otherwise. A
#' line search shortens a step that goes too far. Near the optimum, the distance of the objective
#' from its minimum falls by about \eqn{d/m} a step, or \eqn{d/(Km)} for an ensemble of \eqn{K}
#' debiased sketches, whose directions are averaged.
#'
#' With `accelerate = FALSE` every step draws new sketches. By default a sketch is kept for as long
#' as it serves, and is corrected from the latest gradients by the L-BFGS formula. With \eqn{n} rows
#' and \eqn{p} columns, a step then costs one pass of \eqn{np}, and a sketch a few passes and
#' \eqn{mp^2}. The exact Hessian of `method = "none"` costs \eqn{np^2} in every step, and is the
#' faster below about 20 columns. It is also used if the default size is half of the rows or more,
#' or a given `size` is all of them. A term with factors costs the exact Hessian only one step for
#' each row and each other term, so with the default sketch it is used wherever that is the cheaper.
#'
#' The families `gaussian`, `binomial`, `poisson`, `Gamma`, `quasibinomial` and `quasipoisson` run
#' in compiled code with the links `identity`, `log`, `inverse`, `sqrt`, `logit`, `probit` and
#' `cloglog`. Any other [family] runs through its own R functions. The compiled links do not
#' hold probabilities away from 0 and 1 as R's do, so the fit can differ from that of `glm()` if an
#' observed outcome has a fitted probability below \eqn{10^{-15}}.
#'
#' If a family's deviance is not the integral of its score, as for `quasi(variance = "mu^2")` with
#' zeros in the response, the fit is the root of the score, as in `glm()`. `tol` and the `trace`
#' then refer to the Pearson statistic.
#'
#' A family whose deviance is convex starts from the null model. Any other starts as [glm()] does,
#' from a guess at each row's mean. A run that does not converge is tried from the other start too.
#'
#' Rows of little weight may still be moving when `tol` is met. They are followed until they settle,
#' and the data count as separated only if their share of the working weights falls below
#' \eqn{10^{-14}} first, or they move for 30 more steps. A finite optimum that rests on rows lighter
#' than that cannot be told from an infinite one.
#'
#' @section Tuning the penalty:
#' With `lambda = NULL` or a vector, each fit of the path starts from its neighbours, and the least
#' `risk` chooses among them. That is the mean deviance by approximate leave-one-out (Rad and Maleki
#' 2020): leaving out a row with working residual \eqn{e} and leverage \eqn{h} moves its linear
#' predictor by \eqn{-eh/(1 - h)}. The mean is under the prior weights, and a row is left out whole,
#' with all its trials. Rows that repeat or depend on each other make it too optimistic.
#'
#' So does a weak penalty that leaves rare levels nearly separated. For binomial and Poisson models
#' of factors or sparse columns, a least risk at which the penalty's value is under a quarter of the
#' degrees of freedom, times any dispersion, is therefore distrusted. The risk is then `NA` below
#' the last `lambda` at which it is half of that. If that would raise the risk by over 5%, there is
#' a warning instead.
#'
#' The leverages are exact up to 256 columns and wherever else they are cheap. Otherwise they come
#' from random probes, which are the same for every `lambda`. The default grid has four values a
#' decade, or two where each is costly, and one more near the best. It goes down until the risk has
#' risen or the fit no longer changes. A best value at the edge of the grid gives a warning.
#'
#' @section Any width:
#' Where the Hessian cannot be held, or on a path costs too much, Newton's steps are solved by
#' conjugate gradients. Their preconditioner is the Hessian among the 1,024 heaviest columns, and
#' its diagonal for the rest. Memory is the data and about ten vectors for each probe, and sparse
#' or hashed columns that never occur take none. Such a fit needs `lambda` above 0, and has no
#' standard errors. A hashed term counts as too wide from 4,096 columns on. So do over 8,200
#' columns of any kind, if they are over twice the rows or twice the columns that occur.
#'
#' @section Penalty matrices and bounds:
#' With `penalty` the objective is \eqn{D(\beta) + \lambda b'Pb}, in which \eqn{b} belongs to the
#' standardised columns unless `standardize = FALSE`. Bounds are always in the data's units. Each
#' step minimises the quadratic model within them, and only the coefficients that are off their
#' bounds count in the leverages and the effective dimension. A matrix and bounds need the whole
#' Hessian, and a fit with bounds has no standard errors.
#'
#' The fits of these three sections draw no sketch, so `size`, `method`, `ensemble`, `debias` and
#' `accelerate` have no part in them. They take no `vcov`. With `absorb` the fixed effects are
#' neither penalised nor bounded.
#'
#' @section Standard errors:
#' They come from the inverse Hessian at the optimum. With `se = "exact"` that costs \eqn{np^2}.
#' With `"sketch"` it comes from four debiased sketches of \eqn{p + 2500} rows, and each standard
#' error is right to about 0.7%, and all but certainly to 3%. `"auto"` is exact if
#' \eqn{np^2 \le 2 \times 10^{10}}, if \eqn{n \le 16(p + 2500)}, or after exact Newton steps.
#'
#' Under a penalty, the covariance is the dispersion times \eqn{(X'WX + \lambda I)^{-1}}, which is
#' that of the posterior for a normal prior. The effective dimension then takes the place of the
#' rank in the AIC and the residual degrees of freedom.
#'
#' @inheritParams sketch_lm
#' @param y A numeric vector. For a binomial family also a factor, whose first level is failure, a
#'   logical vector, or a matrix of successes and failures. Beside a formula it is a flag with no
#'   effect: the response is always kept.
#' @param etastart,mustart Numeric vectors of linear predictors or means to start from, found as
#'   `weights` are. The nearest coefficients become `start`.
#' @param control A list of `maxit`, `epsilon` and `trace`, as from [glm.control()].
#' @param maxit,epsilon,trace As for `glm()`, or `NULL`. Unless they have its defaults, `maxit` sets
#'   `max_iter`, and `epsilon` sets `tol` to a hundredth of itself. `trace = TRUE` prints the
#'   objective after each step, once the fit is done.
#' @param family A [family] object, a function that returns one, or the name of such a function.
#' @param ... In the formula form, the arguments from `standardize` on. Otherwise it must be empty.
#' @param standardize `TRUE` to penalise the coefficients of columns scaled to variance 1 (with
#'   divisor \eqn{n}, or to mean square 1 if there is no intercept). The result is always on the
#'   scale of the data.
#' @param lambda A number of at least 0: the ridge penalty, which is \eqn{n} times that of glmnet.
#'   A vector of them, or `NULL` for a grid, fits a path and chooses the best.
#' @param penalty A numeric vector of weights for the coefficients besides the intercept, a positive
#'   semi-definite matrix \eqn{P} for them, or `NULL` for weights of 1.
#' @param lower,upper Numeric vectors of bounds on those coefficients. These and weights are
#'   recycled, or if they have names apply only to the coefficients named.
#' @param solver A string: `"direct"` to factor the Hessian, `"iterative"` for conjugate gradients,
#'   or `"auto"` to choose from the shape of the data.
#' @param probes An even number from 8 to 128: the random probes that estimate the leverages on a
#'   path. `NULL` takes exact ones if they are cheap, and else from 64 to 16 as the rows grow.
#' @param size A whole number: the rows of a sketch. By default the larger of 2,048 and 12 times the
#'   effective dimension, which is estimated anew with each sketch.
#' @param method A string that names a method, a [sketch_method()], or `"none"` for the exact
#'   Hessian. `"less"` gives Newton-LESS. As for `glm()`, `"glm.fit"` means `"none"`, and
#'   `"model.frame"` returns only the model frame.
#' @param ensemble A whole number: how many independent sketches give each direction.
#' @param debias `TRUE` to correct the inversion bias, by the rule in [sketch_method()]. It matters
#'   when directions are averaged.
#' @param accelerate `TRUE` to keep and correct sketches; see Method.
#' @param se A string; see Standard errors. `"none"` saves their cost.
#' @param start A numeric vector of coefficients to start from, or `NULL`. It is used if it is
#'   better than the null model.
#' @param tol A non-negative number. The fit stops when the objective is estimated to be within
#'   `tol` times itself of its minimum. Beyond 100,000 rows `tol` is multiplied by \eqn{10^5/n}, so
#'   that the error stays the same share of a standard error: under 1% by default.
#' @param max_iter A whole number: the most steps. Stopping there gives a warning.
#' @return A list of class `sketch_glm`, with the methods in [summary.sketch_glm()] and
#'   [predict.sketch_glm()]. Among its fields are:
#'   * `coefficients`, `residuals`, `fitted.values`, `linear.predictors`, `weights`,
#'     `prior.weights`, `y`, `family`, `rank`, `deviance`, `null.deviance`, `aic`, `df.residual`,
#'     `df.null`, `iter`, `converged` and `boundary`, as in `glm()`;
#'   * `separated`: whether some coefficients are infinite at the optimum;
#'   * `objective`, `lambda`, `dispersion`, and `edf`, the effective dimension;
#'   * `method`, `size`, `ensemble` and `se` as last used;
#'   * `trace`: a data frame with a row for each `iteration`, of the `objective` before it, the
#'     `gap` by which that is estimated to exceed the minimum, the share of the proposed `step` that
#'     was taken, and the `size` of the Hessian drawn for it (`NA` if the last one was kept).
#'
#'   A path, a wide fit, or one with `penalty` or bounds also has
#'   the class [sketch_glm_path], and the fields:
#'   * `path`: a data frame of each `lambda`, ascending, its `df` besides the intercept, and its
#'     `risk`, which is `NA` if there is only one;
#'   * `lambda` and `risk` as chosen, and `solver` and `probes` as used (0 for none);
#'   * `columns`: the places of the `coefficients` among all columns, if some never occur.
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
