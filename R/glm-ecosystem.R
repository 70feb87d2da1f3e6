#' Generalised linear models with other packages
#'
#' A `sketch_glm` works as a `glm` does with broom's `tidy()`, `glance()` and `augment()`,
#' `lmtest::coeftest()`, `car::linearHypothesis()`, emmeans, and `vcovHC()` and `vcovCL()` from
#' sandwich. All intervals are Wald intervals.
#'
#' `anova()` refers \eqn{\Delta D / \phi} to the chi-squared distribution, or
#' \eqn{\Delta D / (\phi \Delta df)} to the F distribution, where \eqn{D} is the deviance and
#' \eqn{\phi} the dispersion of the largest model. Given one fit, it adds the terms in turn, which
#' costs a fit for each.
#'
#' `anova()`, `hatvalues()` and the sandwich covariances need a fit that converged and has no
#' penalty. Except for `anova()` of several fits, they evaluate the call's `data` again and build
#' the model matrix. The last two use the exact Hessian, at a cost of \eqn{np^2}.
#'
#' @inheritParams sketch_lm-ecosystem
#' @param object,x A result of [sketch_glm()].
#' @param test A string: `"Chisq"`, its synonym `"LRT"`, or `"F"`. By default `"F"` if the family
#'   has a dispersion to estimate.
#' @param type.predict,type.residuals Strings: the `type` of [predict.sketch_glm()] and of
#'   [residuals.sketch_glm()].
#' @return `anova()` returns an analysis of deviance table, and broom's functions return tibbles.
#' @examples
#' small <- sketch_glm(stations ~ mag, poisson, quakes)
#' anova(small, update(small, . ~ . + depth))
#' @name sketch_glm-ecosystem
#' @export
anova.sketch_glm <- function(object, ..., test = NULL) {
  fits <- lapply(list(object, ...), check_maximum_likelihood, "anova()")
  if (is.null(test)) test <- if (is.finite(glm_df(object))) "F" else "Chisq"
  test <- check_choice(test, c("Chisq", "LRT", "F"), "test")
  steps <- if (length(fits) == 1) sequential_deviances(object) else nested_deviances(fits)
  largest <- fits[[which.min(vapply(fits, df.residual, 0))]]
  structure(
    stat.anova(steps$table, test, largest$dispersion, glm_df(largest), largest$nobs),
    heading = c("Analysis of Deviance Table\n", steps$heading), class = c("anova", "data.frame")
  )
}

check_maximum_likelihood <- function(fit, what) {
  fit <- check_glm(fit)
  if (!fit$converged || fit$lambda > 0) {
    abort(
      "approximate", what, " holds only at the maximum of the likelihood. ",
      "Fit again with lambda = 0, until it converges."
    )
  }
  require_whole_model(fit, what)
}

deviance_steps <- function(df, deviance) {
  data.frame(
    `Resid. Df` = df, `Resid. Dev` = deviance, Df = c(NA, -diff(df)),
    Deviance = c(NA, -diff(deviance)), row.names = as.character(seq_along(df)), check.names = FALSE
  )
}

nested_deviances <- function(fits) {
  subject <- function(fit) {
    list(fit$nobs, fit$family[c("family", "link")], unname(fit[["y"]]), unname(fit$prior.weights))
  }
  kept <- if (all(lengths(lapply(fits, `[[`, "y")) > 0)) 1:4 else 1:2 # fits to chunks keep no rows
  if (length(unique(lapply(fits, function(fit) subject(fit)[kept]))) > 1) {
    abort("argument", "anova() needs fits of one family to the same response, rows and weights.")
  }
  list(
    table = deviance_steps(vapply(fits, df.residual, 0), vapply(fits, deviance, 0)),
    heading = list_models(fits)
  )
}

sequential_deviances <- function(fit) {
  labels <- attr(terms(fit), "term.labels")
  x <- model.matrix(fit)
  partial <- lapply(utils::head(seq_along(labels), -1), function(last) {
    suppressWarnings(classes = "sketchfit_warning_response", sketch_glm(
      x[, fit$assign %in% seq_len(last), drop = FALSE], fit$y, fit$family,
      weights = fit$prior.weights, offset = fit$offset, intercept = fit$intercept, se = "none",
      seed = last
    ))
  })
  fits <- c(partial, if (length(labels) > 0) list(fit))
  table <- deviance_steps(
    c(fit$df.null, vapply(fits, df.residual, 0)), c(fit$null.deviance, vapply(fits, deviance, 0))
  )
  list(
    table = structure(table[c(3, 4, 1, 2)], row.names = c("NULL", labels)),
    heading = paste0("Response: ", deparse1(fit$terms[[2]]), "\nTerms added in turn\n")
  )
}

#' @rdname sketch_glm-ecosystem
#' @exportS3Method generics::tidy
tidy.sketch_glm <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  intervals <- if (check_flag(conf.int, "conf.int")) confint(x, level = conf.level)
  tidy_coefficients(summary(x)$coefficients, intervals, exponentiate)
}

#' @rdname sketch_glm-ecosystem
#' @exportS3Method generics::glance
glance.sketch_glm <- function(x, ...) {
  as_tidy(data.frame(
    check_glm(x, "x")[c("null.deviance", "df.null")],
    logLik = as.double(logLik(x)), AIC = AIC(x), BIC = BIC(x),
    x[c("deviance", "df.residual", "nobs", "lambda", "size", "method", "converged")]
  ))
}

#' @rdname sketch_glm-ecosystem
#' @exportS3Method generics::augment
augment.sketch_glm <- function(x, data = model.frame(x), newdata = NULL,
                               type.predict = c("link", "response"),
                               type.residuals = c("deviance", "pearson"), se_fit = FALSE, ...) {
  type.residuals <- check_choice(type.residuals, c("deviance", "pearson"), "type.residuals")
  columns <- fitted_columns(predict(x, newdata, type.predict, se_fit))
  if (!is.null(newdata)) {
    return(augmented(newdata, columns))
  }
  columns$.resid <- residuals(x, type.residuals)
  augmented(data, columns, x$na.action)
}

# lmtest tests every glm with the normal distribution.
#' @exportS3Method lmtest::coeftest
coeftest.sketch_glm <- function(x, vcov. = NULL, df = NULL, ...) {
  lmtest::coeftest.default(check_glm(x, "x"), vcov., df %||% x[["robust"]]$df %||% Inf, ...)
}

#' @exportS3Method lmtest::coefci
coefci.sketch_glm <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  df <- df %||% check_glm(x, "x")[["robust"]]$df %||% Inf
  lmtest::coefci.default(x, parm, level, vcov., df, ...)
}

#' @export
hatvalues.sketch_glm <- function(model, ...) {
  hat <- weighted_hatvalues(check_maximum_likelihood(model, "hatvalues()"), model$weights)
  naresid(model$na.action, hat)
}

#' @exportS3Method sandwich::estfun
estfun.sketch_glm <- function(x, ...) {
  fit <- check_maximum_likelihood(x, "A sandwich covariance")
  scores <- ifelse(fit$weights > 0, fit$residuals * fit$weights / fit$dispersion, 0)
  naresid(fit$na.action, estimable_matrix(fit) * scores)
}

#' @exportS3Method sandwich::bread
bread.sketch_glm <- function(x, ...) {
  fit <- check_maximum_likelihood(x, "A sandwich covariance")
  weighted_inverse(fit, fit$weights) * length(fit$residuals) * fit$dispersion
}

#' @exportS3Method emmeans::recover_data
recover_data.sketch_glm <- function(object, ...) recovered_data(check_glm(object), ...)

#' @exportS3Method emmeans::emm_basis
emm_basis.sketch_glm <- function(object, trms, xlev, grid, misc = NULL, ...) {
  misc <- emmeans::.std.link.labels(require_whole_model(object, "emmeans")$family, as.list(misc))
  marginal_basis(object, trms, xlev, grid, glm_df(object), misc, ...)
}
