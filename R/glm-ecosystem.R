#' Generalised linear models with other packages
#'
#' A `sketch_glm` works as a `glm` does with broom's `tidy()`, `glance()` and `augment()`,
#' `lmtest::coeftest()`, `car::linearHypothesis()`, emmeans, `vcovHC()` and `vcovCL()` from
#' sandwich, and the other packages in [lm_differences]. Intervals are Wald intervals.
#'
#' `anova()` refers \eqn{\Delta D / \phi} to the chi-squared distribution, or
#' \eqn{\Delta D / (\phi \Delta df)} to the F distribution, where \eqn{D} is the deviance and
#' \eqn{\phi} the dispersion of the largest model. Given one fit, it adds the terms in turn, which
#' costs a fit for each.
#'
#' `anova()` and the sandwich covariances need a converged fit with no penalty. They read the data
#' again, except when `anova()` compares several fits. The covariances cost \eqn{np^2}, and build
#' the model matrix, which the argument [`vcov`][robust_errors] avoids.
#'
#' @inheritParams sketch_lm-ecosystem
#' @param object,x A result of [sketch_glm()].
#' @param test A string: `"Chisq"`, its synonym `"LRT"`, `"F"`, `"Rao"` or `"Cp"`; or `FALSE` for no
#'   test. By default `"F"` if there is a dispersion to estimate, and otherwise `"Chisq"`.
#' @param dispersion A positive number to use as \eqn{\phi}, or `NULL`.
#' @param type.predict,type.residuals Strings: the `type` of [predict.sketch_glm()] and of
#'   [residuals.sketch_glm()].
#' @return `anova()` returns an analysis of deviance table, and broom's functions return tibbles.
#' @examples
#' small <- sketch_glm(stations ~ mag, poisson, quakes)
#' anova(small, update(small, . ~ . + depth))
#' @name sketch_glm-ecosystem
#' @export
anova.sketch_glm <- function(object, ..., dispersion = NULL, test = NULL) {
  fits <- list(object, ...)
  if (any(vapply(fits, inherits, NA, "lm"))) {
    return(anova_of_refits(fits, list(dispersion = dispersion, test = test)))
  }
  fits <- lapply(lapply(fits, check_glm), require_ability, "anova()", "term_tests", "classical")
  largest <- fits[[which.min(vapply(fits, df.residual, 0))]]
  df <- test_df(largest, dispersion = dispersion)
  if (is.null(test)) test <- if (is.finite(df)) "F" else "Chisq"
  tests <- c("Chisq", "LRT", "F", "Rao", "Cp")
  if (!isFALSE(test)) test <- check_choice(test, tests, "test", newer = c("Rao", "Cp"))
  score <- identical(test, "Rao")
  alone <- length(fits) == 1
  steps <- if (alone) sequential_deviances(object, score) else nested_deviances(fits, score)
  if (!isFALSE(test)) {
    dispersion <- glm_dispersion(largest, dispersion)
    steps$table <- stat.anova(steps$table, test, dispersion, df, rows_in_aic(largest))
  }
  structure(
    steps$table,
    heading = c("Analysis of Deviance Table\n", steps$heading), class = c("anova", "data.frame")
  )
}

deviance_steps <- function(df, deviance) {
  data.frame(
    `Resid. Df` = df, `Resid. Dev` = deviance, Df = c(NA, -diff(df)),
    Deviance = c(NA, -diff(deviance)), row.names = as.character(seq_along(df)), check.names = FALSE
  )
}

nested_deviances <- function(fits, score) {
  keep_rows <- all(lengths(lapply(fits, `[[`, "y")) > 0) # fits to chunks do not
  subject <- function(fit) {
    rows <- if (keep_rows) list(unname(fit[["y"]]), unname(fit$prior.weights))
    list(fit$nobs, fit$family[c("family", "link")], rows)
  }
  if (length(unique(lapply(fits, subject))) > 1) {
    abort("argument", "anova() needs fits of one family to the same response, rows and weights.")
  }
  table <- deviance_steps(vapply(fits, df.residual, 0), vapply(fits, deviance, 0))
  if (score) {
    table$Rao <- c(NA, vapply(seq_along(fits)[-1], function(i) {
      grows <- table$Df[i] > 0
      smaller <- fits[[if (grows) i - 1 else i]]
      larger <- fits[[if (grows) i else i - 1]]
      sign(table$Df[i]) * score_statistic(smaller, fitted_model(larger))
    }, 0))
  }
  list(table = table, heading = list_models(fits))
}

sequential_deviances <- function(fit, score) {
  labels <- attr(terms(fit), "term.labels")
  model <- fitted_model(fit)
  steps <- vapply(seq_along(labels), function(term) {
    before <- glm_on_columns(fit$family, model, fit$assign < term)
    rao <- if (score) score_statistic(before, model, fit$assign <= term) else NA
    c(before$df.residual, before$deviance, rao)
  }, c(0, 0, 0))
  table <- deviance_steps(c(steps[1, ], fit$df.residual), c(steps[2, ], fit$deviance))
  table <- table[c("Df", "Deviance", "Resid. Df", "Resid. Dev")]
  if (score) table$Rao <- c(NA, steps[3, ])
  list(
    table = structure(table, row.names = c("NULL", labels)),
    heading = paste0("Response: ", deparse1(fit$terms[[2]]), "\nTerms added in turn\n")
  )
}

#' @rdname sketch_glm-ecosystem
#' @exportS3Method generics::glance
glance.sketch_glm <- function(x, ...) {
  as_tidy(data.frame(
    check_glm(x, "x")[c("null.deviance", "df.null")],
    logLik = as.double(logLik(x)), AIC = AIC(x), BIC = BIC(x),
    x[c("deviance", "df.residual", "nobs", "lambda", "size", "method", "converged")]
  ), x)
}

#' @rdname sketch_glm-ecosystem
#' @exportS3Method generics::augment
augment.sketch_glm <- function(x, data = model.frame(x), newdata = NULL,
                               type.predict = c("link", "response"),
                               type.residuals = c("deviance", "pearson"), se_fit = FALSE, ...) {
  type.residuals <- check_choice(type.residuals, c("deviance", "pearson"), "type.residuals")
  columns <- fitted_columns(predict(x, newdata, type.predict, se_fit))
  if (!is.null(newdata)) {
    return(augmented(x, newdata, columns))
  }
  columns$.resid <- residuals(x, type.residuals)
  augmented(x, data, c(columns, influence_columns(x, type.residuals)), x$na.action)
}
