#' Drop or add single terms
#'
#' The tables of [drop1()] and [add1()], for an exact [sketch_lm()] or a [sketch_glm()] with no
#' penalty. `step()`, and `dropterm()`, `addterm()` and `stepAIC()` of MASS, use them.
#'
#' `drop1()` of a direct linear fit does not read the data, so it also serves a fit to chunks.
#' `add1()` of a linear fit takes one pass for all the terms. A generalised linear model is fitted
#' again for each term, from the present coefficients. No model matrix is built. A fit with `absorb`
#' has `drop1()`, which keeps the fixed effects in every model, but not `add1()`.
#'
#' The tests assume the classical covariance. For a fit with a robust one, `drop1()` with any `test`
#' gives Wald tests by that covariance, and `add1()` gives no test.
#'
#' @param object A result of [sketch_lm()] with one response, or of [sketch_glm()].
#' @param scope A formula or a character vector: the terms to try. By default `drop1()` tries those
#'   that no other term contains.
#' @param scale A number: a known variance or dispersion, or 0 to estimate it.
#' @param test A string: `"none"`, `"F"`, `"Chisq"` or its synonym `"LRT"`, or for a generalised
#'   linear model `"Rao"`, the score test.
#' @param k A number: the AIC's penalty for each coefficient.
#' @param ... Unused.
#' @return A data frame of class `anova`, with a row for the model and one for each term.
#' @examples
#' fit <- sketch_glm(stations ~ mag + depth, quasipoisson, quakes)
#' drop1(fit, test = "F")
#' add1(fit, ~ . + lat + long, test = "Rao")
#' @name sketch_lm-terms
#' @aliases drop1.sketch_lm add1.sketch_lm
#' @export
drop1.sketch_fit <- function(object, scope, scale = 0, test = "none", k = 2, ...) {
  fit <- require_ability(check_fit(object), "drop1()", "term_tests")
  test <- check_term_test(test, fit)
  labels <- terms_to_drop(fit, if (!missing(scope)) scope)
  terms <- match(labels, attr(fit$terms, "term.labels"))
  table <- if (test != "none" && is_robust(fit)) {
    robust_term_table(fit, terms)
  } else {
    term_table(fit, without_terms(fit, terms, test == "Rao"), scale, test, k, -1)
  }
  with_term_heading(table, fit, labels, "deletions", scale)
}

#' @rdname sketch_lm-terms
#' @export
add1.sketch_fit <- function(object, scope, scale = 0, test = "none", k = 2, ...) {
  fit <- require_ability(check_fit(object), "add1()", "term_tests", "model_matrix")
  test <- check_term_test(test, fit)
  if (test != "none") require_ability(fit, "A test in add1()", "classical")
  check_given(scope, "scope")
  labels <- scope
  if (!is.character(scope)) {
    labels <- with_cause("argument", "`scope` is not valid", {
      add.scope(terms(fit), terms(update(formula(fit), scope)))
    })
  }
  if (length(labels) == 0) abort("argument", "`scope` has no terms that can be added.")
  model <- enlarged_model(fit, labels)
  models <- with_terms(fit, model, test == "Rao")
  table <- term_table(fit, models, scale, test, k, 1, model$design$n_rows)
  with_term_heading(table, fit, labels, "additions", scale)
}

check_term_test <- function(test, fit) {
  test <- check_choice(test, c("none", "Chisq", "LRT", "F", if (!is_linear_fit(fit)) "Rao"), "test")
  if (test == "LRT") "Chisq" else test
}

terms_to_drop <- function(fit, scope) {
  if (is.null(scope)) {
    return(drop.scope(terms(fit)))
  }
  labels <- attr(terms(fit), "term.labels")
  if (is.character(scope)) {
    at <- match(scope, labels)
  } else {
    wanted <- with_cause("argument", "`scope` is not valid", terms(update(formula(fit), scope)))
    at <- match(term_keys(wanted), term_keys(fit$terms))
  }
  if (anyNA(at)) abort("argument", "`scope` has a term that is not in the model.")
  labels[at]
}

with_term_heading <- function(table, fit, labels, change, scale) {
  structure(
    table,
    row.names = c("<none>", labels), class = c("anova", "data.frame"),
    heading = c(
      paste("Single term", change), "\nModel:", deparse(formula(fit)),
      if (scale > 0) paste("\nscale: ", format(scale), "\n"), attr(table, "note")
    )
  )
}

# As in lm(), the rows of weight 0 count in the AIC by which terms are chosen.
rows_in_aic <- function(fit) if (is.null(fit$residuals)) fit$nobs else length(fit$residuals)

# `models` is from with_terms(), with a `direction` of 1, or from without_terms(), with -1.
term_table <- function(fit, models, scale, test, k, direction, n = rows_in_aic(fit)) {
  scale <- check_number(scale, "scale", lower = 0)
  k <- check_number(k, "k")
  models <- as.data.frame(t(models), row.names = seq_len(ncol(models)))
  gain <- function(x) c(NA, direction * (x[-1] - x[1]))
  df <- gain(models$rank)
  dispersion <- if (scale > 0) scale else fit[["dispersion"]]
  misfit <- term_misfit(fit, models$deviance, scale, dispersion, n)
  aic <- misfit + k * models$rank
  if (!is_linear_fit(fit)) {
    aic <- aic - aic[1] + extractAIC(fit, k = k)[2]
    table <- data.frame(Df = df, Deviance = models$deviance, AIC = aic)[c(1, 2, if (!anyNA(aic)) 3)]
  } else {
    table <- data.frame(df, gain(-models$deviance), models$deviance, aic)
    names(table) <- c("Df", "Sum of Sq", "RSS", if (scale > 0) "Cp" else "AIC")
  }
  if (test == "F") {
    larger <- if (direction > 0) models else models[1, ]
    residual_df <- fit$df.residual + models$rank[1] - larger$rank
    table[c("F value", "Pr(>F)")] <- f_test(fit, gain(-models$deviance), df, larger, residual_df)
  } else if (test != "none") {
    statistic <- pmax(if (test == "Rao") models$score / dispersion else gain(-misfit), 0)
    if (!is_linear_fit(fit)) table[[chi_squared_name(test, dispersion)]] <- statistic
    table[["Pr(>Chi)"]] <- pchisq(statistic, replace(df, df <= 0, NA), lower.tail = FALSE)
  }
  table
}

# Twice the negative log-likelihood, but for a constant.
term_misfit <- function(fit, deviance, scale, dispersion, n) {
  if (family(fit)$family != "gaussian") {
    deviance / dispersion
  } else if (scale > 0) {
    deviance / scale - n
  } else {
    n * log(deviance / n)
  }
}

chi_squared_name <- function(test, dispersion) {
  names <- if (test == "Rao") c("Rao score", "scaled Rao sc.") else c("LRT", "scaled dev.")
  if (isTRUE(dispersion == 1)) names[1] else names[2]
}

f_test <- function(fit, explained, df, larger, residual_df) {
  if (has_counts(family(fit))) {
    warn("test", "An F test estimates the dispersion, as quasi", fit$family$family, "() does.")
  }
  df[df <= 0] <- NA
  f <- pmax(explained, 0) / df / (larger$deviance / residual_df)
  list(f, pf(f, df, residual_df, lower.tail = FALSE))
}

robust_term_table <- function(fit, terms) {
  parts <- estimable_parts(fit, terms, alias_rows(fit))
  df <- c(NA, vapply(parts, `[[`, 0, "df"))
  wald <- c(NA, vapply(parts, wald_of_part, 0, fit$coefficients, fit$robust$covariance))
  f <- wald / replace(df, df == 0, NA)
  structure(
    data.frame(
      Df = df, `F value` = f, `Pr(>F)` = pf(f, df, fit$robust$df, lower.tail = FALSE),
      check.names = FALSE
    ),
    note = paste("\nWald tests.", fit$robust$note)
  )
}

# The same tables under the headings of MASS.
in_mass_style <- function(table, fit, sorted) {
  f_name <- if (!is_linear_fit(fit)) "F value" else "F Value"
  renamed <- c(`Pr(>Chi)` = "Pr(Chi)", `Pr(>F)` = "Pr(F)", `F value` = f_name)
  names(table) <- ifelse(names(table) %in% names(renamed), renamed[names(table)], names(table))
  criterion <- table[["AIC"]] %||% table[["Cp"]] %||% table[["Deviance"]]
  if (check_flag(sorted, "sorted") && !is.null(criterion)) table[order(criterion), ] else table
}

#' @exportS3Method MASS::dropterm
dropterm.sketch_fit <- function(object, scope, ..., sorted = FALSE) {
  in_mass_style(drop1(object, if (!missing(scope)) scope, ...), object, sorted)
}

#' @exportS3Method MASS::addterm
addterm.sketch_fit <- function(object, scope, ..., sorted = FALSE) {
  in_mass_style(add1(object, scope, ...), object, sorted)
}
