#' Fixed effects of absorbed factors
#'
#' With `absorb`, [sketch_lm()] and [sketch_glm()] fit a model with fixed effects: one for each
#' level of some factors, such as workers, firms and years, without a column for any of them. There
#' may be millions of levels. `absorbed_effects()` returns the fixed effects.
#'
#' @section The fit:
#' `absorb = ~ worker + state:year` takes each variable as a factor, whatever its type. `a:b`, or
#' `a^b`, has a level for each combination. Numbers that agree in 15 digits are one level, as in
#' [factor()]. Variables that are not in `data` are sought where those of `formula` are, and their
#' missing values go to `na.action`. A dot in `formula` leaves out the absorbed columns.
#'
#' The coefficients, residuals and standard errors are those of the model with all indicators. There
#' is no intercept, and a predictor that the factors explain gets `NA`. `rank` counts the fixed
#' effects too: exactly for one or two factors, and for more with allowance for what any two of them
#' share. A dependence among three or more, as of age, period and cohort, is not seen, which makes
#' the standard errors slightly too large.
#'
#' A singleton is a row that is alone in one of its levels, or is left alone there once other
#' singletons are set aside. The fixed effects fit it exactly, so it says nothing about the
#' coefficients. Singletons are kept, and `print()` counts them. They change no classical standard
#' error, but can change [robust ones][robust_errors].
#'
#' Two factors fall into several connected sets if no chain of rows links some of their levels to
#' the others, as when no worker moves between two groups of firms. The coefficients hold, but fixed
#' effects compare only within a set. `print()` counts the sets, and `absorbed_effects()` warns.
#'
#' In a generalised linear model, a level whose responses are all 0 (or all 1, for the binomial
#' family) has an infinite effect. Its rows say nothing about the coefficients. They get the prior
#' weight 0, so they count neither in `nobs()` nor in the null deviance, and `print()` reports them.
#' Several effects together, or effects and predictors, can also fit some rows perfectly, which
#' gives a warning. A Poisson or other count model drops those rows too, and a predictor that the
#' other rows cannot estimate gets `NA` (Correia, Guimaraes and Zylkin 2019). A binomial model keeps
#' the rows, and so does a fit with a penalty or bounds. Either way the other coefficients are
#' valid, but the effects of those rows' levels are not. With few rows for each level, the estimates
#' of most families other than the Gaussian and Poisson are biased, as they are from `glm()` (the
#' incidental parameter problem).
#'
#' The usual methods work, with `anova()`, `drop1()` and [`vcov`][robust_errors]. `sketch_glm()`
#' also takes a penalty and bounds, which do not apply to the fixed effects. A linear model's
#' summary adds `within.r.squared`, and its F test is of the coefficients alone. `hatvalues()` and
#' the standard errors of predictions are refused; see [fit_abilities].
#'
#' @section Method:
#' The factor with the most levels is removed from each column by group means. The effects of the
#' others come from conjugate gradients, at a pass over the codes for each step and four columns. If
#' the factors are weakly linked, as firms are when few workers move, the steps become slow. The
#' solver then builds a randomised approximate Cholesky factor of the graph of levels, which brings
#' them back to a few dozen. Its random numbers are fixed, so a fit is repeatable and needs no
#' `seed`. A generalised linear model repeats this in each step of Newton's method.
#'
#' In memory the fit holds a copy of the predictors. [chunks()] are read once for a linear model,
#' and twice for each step otherwise. They may have any number of factors, but the means of the
#' columns are held for each combination of levels that occurs.
#'
#' @param fit,object A result of [sketch_lm()] or [sketch_glm()] with `absorb`.
#' @param newdata As for [predict.sketch_lm()], with the absorbed variables too. A level that the
#'   fit has not seen is an error. Two levels that no chain of rows links give `NA`, with a warning.
#' @param type A string: `"link"` for the linear predictor, or `"response"` for the mean.
#' @param se.fit,interval Only `FALSE` and `"none"` are possible.
#' @param ... As for [predict.sketch_lm()].
#' @param offset A numeric vector: the new rows' offset, for the matrix form.
#' @param na.action A function for the rows of `newdata` that have a missing predictor.
#' @param lambda A number: for a fit with a path, the penalty at which to predict `newdata`.
#' @param absorb A data frame: the new rows' factors, for the matrix form.
#' @return `absorbed_effects()` returns a list with a named vector for each factor, or a matrix if
#'   there are several responses. The first factor includes the intercept. Each later one is 0 at
#'   its first level, or at the first of each connected set. A level without weight has `NA`.
#' @references
#' Correia, S., Guimaraes, P. and Zylkin, T. (2019). Verifying the existence of maximum likelihood
#' estimates for generalized linear models. arXiv:1903.01633.
#'
#' Gaure, S. (2013). OLS with multiple high dimensional category variables. *Computational
#' Statistics & Data Analysis*, 66, 8--18.
#'
#' Kyng, R. and Sachdeva, S. (2016). Approximate Gaussian elimination for Laplacians: fast, sparse,
#' and simple. *Foundations of Computer Science*, 573--582.
#'
#' Gao, Y., Kyng, R. and Spielman, D. A. (2023). Robust and practical solution of Laplacian
#' equations by approximate elimination. arXiv:2303.00709.
#' @concept fixed effects
#' @seealso `vignette("panels")`
#' @examples
#' fit <- sketch_lm(log(weight) ~ Time:(Diet == 3), ChickWeight, absorb = ~ Chick + Time)
#' summary(fit)
#' absorbed_effects(fit)$Time
#' predict(fit, data.frame(Chick = 31, Diet = 3, Time = 21))
#' @export
absorbed_effects <- function(fit) {
  absorbed <- check_absorbed(fit, "fit")$absorbed
  if (length(absorbed$splits) > 0) {
    warn(
      "estimability", describe_sets(absorbed), " Fixed effects compare only within a set: their ",
      "differences between sets, and so their variances and correlations, depend on the order of ",
      "the terms in `absorb`. Fit the rows of one set, or if one factor is nested in another, ",
      "absorb only the finer one."
    )
  }
  key_order <- function(factor) do.call(order, c(unname(factor$keys), method = "radix"))
  orders <- lapply(absorbed$factors, key_order)
  effects <- lapply(absorbed$factors, `[[`, "effects")
  for (later in rev(seq_along(effects)[-1])) {
    pair <- c(which.max(absorbed$counts[seq_len(later - 1), later]), later)
    labels <- Find(function(split) all(split$pair == pair), absorbed$splits)$labels
    effects[pair] <- with_reference_levels(effects[pair], labels, orders[[later]])
  }
  effects <- Map(effects, absorbed$factors, orders, f = function(values, factor, order) {
    dimnames(values) <- list(key_labels(factor$keys), colnames(fit$coefficients))
    values <- values[order, , drop = FALSE]
    if (ncol(values) > 1) values else setNames(values[, 1], rownames(values))
  })
  with_typed_names(effects, fit)
}

# Makes the second factor 0 at its first level in each connected set, and shifts the first to match.
with_reference_levels <- function(effects, labels, order) {
  labels <- labels %||% lapply(effects, function(values) rep(1L, nrow(values)))
  order <- order[is.finite(effects[[2]][order, 1])]
  references <- order[match(seq_len(max(labels[[2]])), labels[[2]][order])]
  shifts <- rbind(0, effects[[2]][references, , drop = FALSE])
  list(effects[[1]] + shifts[labels[[1]] + 1, ], effects[[2]] - shifts[labels[[2]] + 1, ])
}

check_absorbed <- function(fit, arg = "object") {
  check_given(fit, arg)
  if (!inherits(fit, "sketch_absorbed")) abort_argument(arg, "a fit with `absorb`", fit, "type")
  fit <- check_fit(fit, arg)
  is_sound <- function(x) is.list(x) && is_real_matrix(x$effects, length(x$keys[[1]]))
  factors <- if (is.list(fit[["absorbed"]])) fit$absorbed$factors
  if (length(factors) == 0 || !all(vapply(factors, is_sound, NA))) abort_damaged("absorbed")
  fit
}

#' @rdname absorbed_effects
#' @export
predict.sketch_absorbed <- function(object, newdata = NULL, type = c("link", "response"),
                                    se.fit = FALSE, interval = "none", ..., offset = NULL,
                                    absorb = NULL, na.action = na.pass, lambda = NULL) {
  fit <- check_absorbed(object)
  if (!is.null(lambda)) fit <- absorbed_at_penalty(fit, lambda, newdata)
  check_plain_prediction(fit, type, se.fit, interval)
  check_prediction_dots(...)
  as_mean <- check_choice(type, c("link", "response"), "type") == "response"
  if (is.null(newdata)) {
    field <- if (!as_mean && is_glm_fit(fit)) "linear.predictors" else "fitted.values"
    return(row_values(fit, field, "predict() without `newdata`"))
  }
  newdata <- rows_to_predict(fit, newdata, na.action)
  if (anyNA(fit$coefficients)) {
    warn(
      "estimability", "The fit has aliased columns, so a prediction is arbitrary unless they ",
      "follow the absorbed factors and the other columns as they did in the fit's data."
    )
  }
  model <- without_intercept(prediction_model(fit, newdata, offset))
  values <- new_group_values(fit, newdata, absorb, model$design$n_rows)
  eta <- linear_predictor(model, fit$coefficients) + effects_of_rows(fit$absorbed, values)
  if (as_mean && is_glm_fit(fit) && length(eta) > 0) eta[] <- fit$family$linkinv(eta)
  eta
}

check_plain_prediction <- function(fit, type, se_fit, interval) {
  if (check_flag(se_fit, "se.fit") || !identical(interval, "none")) {
    require_ability(fit, "The standard error or interval of a prediction", "model_matrix")
  }
  if (identical(type, "terms")) require_ability(fit, "type = \"terms\"", "model_matrix")
}

# The fit with the coefficients and finite effects of another penalty on its path.
absorbed_at_penalty <- function(fit, lambda, newdata) {
  if (is.null(fit[["path"]]) || is.null(newdata)) {
    abort("argument", "`lambda` needs `newdata`, and a fit with a path, as from lambda = NULL.")
  }
  fit$coefficients[] <- path_coefficients(fit, check_number(lambda, "lambda", lower = 0))
  weights <- lagrange_weights(lambda, fit$path$lambda, near_knots(lambda, fit$path$lambda))
  for (k in seq_along(fit$path_effects)) {
    finite <- is.finite(fit$absorbed$factors[[k]]$effects)
    fit$absorbed$factors[[k]]$effects[finite] <- (fit$path_effects[[k]] %*% weights)[finite]
  }
  fit
}

new_group_values <- function(fit, newdata, absorb, n_rows) {
  wanted <- unique(unlist(lapply(fit$absorbed$factors, function(factor) names(factor$keys))))
  if (is.null(fit$terms)) {
    if (is_plain_vector(absorb)) absorb <- list(group = absorb)
    values <- group_terms(absorb, "absorb")$variables
    if (!all(wanted %in% names(values))) {
      abort("newdata", "`absorb` must give ", ticked(wanted), " for the rows of `newdata`.")
    }
  } else {
    if (!is.null(absorb)) {
      abort("argument", "With a formula, `newdata` holds the factors of `absorb`.")
    }
    values <- with_cause("newdata", "Cannot evaluate `absorb` in `newdata`", {
      data <- if (is.matrix(newdata)) as.data.frame(newdata) else newdata
      lapply(attr(fit$terms, "groups")[wanted], eval, data, environment(fit$terms))
    })
  }
  check_group_values(values[wanted], n_rows, missing_ok = TRUE)
}

effects_of_rows <- function(absorbed, values) {
  codes <- Map(new_codes, absorbed$factors, names(absorbed$factors), list(values))
  unlinked <- FALSE
  for (split in absorbed$splits) {
    labels <- Map(`[`, split$labels, codes[split$pair])
    apart <- labels[[1]] != labels[[2]] & labels[[1]] > 0 & labels[[2]] > 0
    unlinked <- unlinked | apart %in% TRUE
  }
  if (any(unlinked)) {
    warn(
      "newdata", format_count(sum(unlinked)), " of the rows of `newdata` combine absorbed levels ",
      "that nothing links in the data, so their prediction is unknown, and NA."
    )
  }
  sum_of_effects(absorbed$factors, codes) + ifelse(unlinked, NA, 0)
}

new_codes <- function(factor, name, values) {
  columns <- values[names(factor$keys)]
  codes <- match_keys(columns, factor$keys)
  missing <- Reduce(`|`, lapply(columns, is.na))
  new <- is.na(codes) & !missing
  if (any(new)) abort_new_level(name, unique(key_labels(lapply(columns, `[`, new))), "newdata")
  replace(codes, missing, NA)
}
