#' Sketched linear models with other packages
#'
#' A `sketch_lm` works with broom's `tidy()`, `glance()` and `augment()`, `lmtest::coeftest()`,
#' `car::linearHypothesis()`, emmeans and the other packages in [lm_differences]; all of them use
#' the total standard errors of [summary.sketch_lm()], and say so if the fit is approximate.
#'
#' `anova()`, [drop1()][sketch_lm-terms], the [measures of influence][sketch_lm-influence], and
#' `vcovHC()` and `vcovCL()` from sandwich need the exact residuals, as from `solver = "exact"`.
#' They stop for an approximate fit, and `augment()` then leaves out its columns of influence.
#' `anova()` does not need the data to compare fits, or for one direct fit. For several fits,
#' \eqn{F = (\Delta RSS / \Delta df) / \hat\sigma^2}, with \eqn{\hat\sigma} from the largest model.
#'
#' @param object,x A `sketch_lm` with one response.
#' @param ... For `anova()`, further fits to the same rows, each nested in the next. Otherwise
#'   unused.
#' @param test A string, for several fits: `"F"`, `"Chisq"` or `"Cp"`. `NULL` gives no test.
#' @param scale A number: a known variance for that test, or 0 to estimate it.
#' @param conf.int `TRUE` to add confidence intervals.
#' @param conf.level A number between 0 and 1: their coverage.
#' @param exponentiate `TRUE` to give `exp()` of the estimates and intervals.
#' @param type A string: `"total"` or `"sketch"`.
#' @param data,newdata A data frame: the rows that were fitted, or new rows.
#' @param se_fit `TRUE` to add the standard errors of the fitted values.
#' @param interval A string: the kind of interval to add, as in [predict.sketch_lm()].
#' @return `anova()` returns an analysis of variance table, and broom's functions return tibbles.
#' @examples
#' small <- sketch_lm(stations ~ mag, quakes, method = "none")
#' anova(small, update(small, . ~ . + depth))
#' @name sketch_lm-ecosystem
#' @export
anova.sketch_lm <- function(object, ..., test = "F", scale = 0) {
  fits <- list(object, ...)
  if (is.matrix(object$coefficients) || any(vapply(fits, inherits, NA, "lm"))) {
    return(anova_of_refits(fits, if (!missing(test)) list(test = test)))
  }
  if (length(fits) > 1 && !is.null(test)) {
    test <- check_choice(test, c("F", "Chisq", "LRT", "Cp"), "test")
  }
  for (fit in fits) require_ability(check_lm(fit), "anova()", "term_tests", "classical")
  if (length(fits) == 1) sequential_anova(object) else nested_anova(fits, test, scale)
}

anova_table <- function(table, heading) {
  structure(
    table, heading = c("Analysis of Variance Table\n", heading), class = c("anova", "data.frame")
  )
}

nested_anova <- function(fits, test, scale) {
  totals <- lapply(fits, function(fit) fit$totals[c("weight", "log_weight", "mean", "squares")])
  if (!all(vapply(totals, function(one) isTRUE(all.equal(one, totals[[1]])), NA))) {
    abort("argument", "anova() needs fits to the same response, rows and weights.")
  }
  df <- vapply(fits, df.residual, 0)
  rss <- vapply(fits, deviance, 0)
  table <- data.frame(
    Res.Df = df, RSS = rss, Df = c(NA, -diff(df)), `Sum of Sq` = c(NA, -diff(rss)),
    row.names = as.character(seq_along(fits)), check.names = FALSE
  )
  if (check_number(scale, "scale", lower = 0) == 0) scale <- (rss / df)[which.min(df)]
  if (!is.null(test)) table <- stat.anova(table, test, scale, min(df), rows_in_aic(fits[[1]]))
  anova_table(table, list_models(fits))
}

# With R'R = X'X, a term's sum of squares is that of its entries of R b.
sequential_anova <- function(fit) {
  kept <- !is.na(fit$coefficients)
  labels <- attr(terms(fit), "term.labels")
  r_factor <- ordered_triangle(exact_factors(fit)$root, fit$coefficients)
  effects <- r_factor %*% fit$coefficients[kept]
  sums <- rowsum(cbind(1, effects^2), fit$assign[kept])
  sums <- sums[rownames(sums) != "0", , drop = FALSE]
  df <- c(sums[, 1], fit$df.residual)
  squares <- c(sums[, 2], fit$deviance)
  f <- c(sums[, 2] / sums[, 1] / sigma(fit)^2, NA)
  anova_table(
    data.frame(
      Df = df, `Sum Sq` = squares, `Mean Sq` = squares / df, `F value` = f,
      `Pr(>F)` = pf(f, df, fit$df.residual, lower.tail = FALSE),
      row.names = c(labels[as.integer(rownames(sums))], "Residuals"), check.names = FALSE
    ),
    paste("Response:", deparse1(fit$terms[[2]]))
  )
}

#' @rdname sketch_lm-ecosystem
#' @exportS3Method generics::glance
glance.sketch_lm <- function(x, ...) {
  require_ability(check_lm(x, "x"), "glance()", "one_response")
  quality <- goodness_of_fit(x, 1)
  f <- if (is.null(quality$fstatistic)) rep(NA_real_, 3) else quality$fstatistic
  exact <- function(statistic) if (is_full_precision(x)) as.double(statistic(x)) else NA_real_
  as_tidy(data.frame(
    quality[c("r.squared", "adj.r.squared", "sigma")],
    statistic = f[1], p.value = pf(f[1], f[2], f[3], lower.tail = FALSE), df = f[2],
    logLik = exact(logLik), AIC = exact(AIC), BIC = exact(BIC),
    x[c("deviance", "df.residual", "nobs", "excess", "size", "method", "solver")]
  ), x)
}

#' @rdname sketch_lm-ecosystem
#' @exportS3Method generics::augment
augment.sketch_lm <- function(x, data = model.frame(x), newdata = NULL, se_fit = FALSE,
                              interval = "none", conf.level = 0.95, ...) {
  require_ability(check_lm(x, "x"), "augment()", "one_response")
  prediction <- if (identical(interval, "none")) {
    predict(x, newdata, se.fit = se_fit)
  } else {
    predict(x, newdata, se.fit = se_fit, interval = interval, level = conf.level)
  }
  augmented_with_residuals(x, fitted_columns(prediction), data, newdata)
}
