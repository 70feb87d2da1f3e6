# Tests of hypotheses by car, lmtest and multcomp. Their default methods use the normal distribution
# or the residual degrees of freedom, where a fit's tests may have others.

#' @exportS3Method car::linearHypothesis
linearHypothesis.sketch_lm <- function(model, hypothesis.matrix, rhs = NULL, test = c("F", "Chisq"),
                                       vcov. = NULL, white.adjust = FALSE, ...,
                                       error.df = test_df(model)) {
  fit <- check_lm(model, "model")
  if (is.matrix(fit$coefficients)) {
    options <- if (!missing(test)) list(test = test)
    refit <- exact_refit(fit, "linearHypothesis()")
    return(do.call(car::linearHypothesis, c(list(refit, hypothesis.matrix, rhs, ...), options)))
  }
  test <- check_choice(test, c("F", "Chisq"), "test")
  vcov. <- white_covariance(fit, white.adjust) %||% vcov.
  table <- car::linearHypothesis.default(
    model, hypothesis.matrix, rhs, test, vcov., ..., error.df = error.df
  )
  if (is.null(vcov.) && can(fit, "optimum", "classical")) table <- with_sums_of_squares(table, fit)
  with_note_in(table, "heading", fit)
}

white_covariance <- function(fit, white.adjust) {
  type <- as.character(white.adjust)[1]
  if (!identical(type, "FALSE")) {
    car::hccm(exact_refit(fit, "`white.adjust`"), type = sub("TRUE", "hc3", type))
  }
}

# The Wald statistic times the variance is what the restriction adds to the residual sum of squares.
with_sums_of_squares <- function(table, fit) {
  added <- (table[["Chisq"]] %||% (table[["F"]] * table$Df)) * sigma(fit)^2
  table[c("RSS", "Sum of Sq")] <- list(fit$deviance + c(added[2], 0), added)
  kept <- attributes(table)[c("heading", "value", "vcov")]
  order <- c("Res.Df", "RSS", "Df", "Sum of Sq")
  do.call(structure, c(list(table[union(order, names(table))]), kept))
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.sketch_fit <- function(model, ..., error.df = NULL) {
  df <- error.df %||% peer_df(check_fit(model, "model"))
  if (!is.finite(df)) df <- model$df.residual
  with_note_in(car::linearHypothesis.default(model, ..., error.df = df), "heading", model)
}

#' @exportS3Method car::Anova
Anova.sketch_lm <- function(mod, ...) {
  fit <- require_ability(check_lm(mod, "mod"), "car::Anova()", "terms")
  if (is.matrix(fit$coefficients) || (anyNA(fit$coefficients) && can_refit(fit))) {
    on_refit("car", "Anova", fit, ...)
  } else if (can(fit, "optimum", "classical") && !anyNA(fit$coefficients)) {
    method_of("car", "Anova", "lm")(mod, ...)
  } else {
    wald_anova(fit, ...)
  }
}

#' @exportS3Method car::Anova
Anova.sketch_fit <- function(mod, ...) {
  fit <- require_ability(check_fit(mod, "mod"), "car::Anova()", "terms")
  if (can_refit(fit)) on_refit("car", "Anova", fit, ...) else wald_anova(fit, ...)
}

wald_anova <- function(fit, type = "II", test.statistic = NULL, ..., white.adjust = FALSE) {
  if (!isFALSE(white.adjust)) exact_refit(fit, "`white.adjust`") # which refuses, and says why
  df <- test_df(fit)
  test <- test.statistic %||% if (is.finite(df)) "F" else "Wald"
  test <- check_choice(test, c("Wald", "Chisq", "F", "LR"), "test.statistic")
  if (test == "LR") exact_refit(fit, "A likelihood-ratio test")
  # car's own table of F tests fails if all the columns of a term are aliased.
  table <- method_of("car", "Anova")(fit, type, "Chisq", error.df = df, ...)
  with_note_in(if (test == "F") as_f_tests(table, df) else table, "heading", fit)
}

as_f_tests <- function(table, df) {
  f <- table$Chisq / table$Df
  table[2:3] <- list(f, pf(f, table$Df, df, lower.tail = FALSE))
  table["Residuals", "Df"] <- df
  setNames(table, c("Df", "F", "Pr(>F)"))
}

# car's vif() works from the covariance, which must be the classical one.
variance_inflation <- function(fit, ...) {
  fit[["robust"]] <- NULL
  if (...length() > 0) on_refit("car", "vif", fit, ...) else method_of("car", "vif")(fit)
}

intervals_for_car <- function(fit, ...) {
  if (is_linear_fit(fit) && can(fit, "optimum", "classical")) {
    method_of("car", "Confint", "lm")(fit, ...)
  } else if (can_refit(fit)) {
    on_refit("car", "Confint", fit, ...)
  } else {
    method_of("car", "Confint")(tell_if_approximate(fit), ...)
  }
}

# lmtest asks for a likelihood only to store it, and prints the attribute `method` as the title.
#' @exportS3Method lmtest::coeftest
coeftest.sketch_fit <- function(x, vcov. = NULL, df = NULL, ...) {
  fit <- require_ability(check_fit(x, "x"), "coeftest()", "estimates", "one_response")
  table <- suppressWarnings(
    lmtest::coeftest.default(fit, vcov., df %||% peer_df(fit), ...),
    classes = "sketchfit_warning_approximate"
  )
  title <- paste(c(approximation_note(fit), attr(table, "method")), collapse = "\n")
  structure(table, method = title)
}

#' @exportS3Method lmtest::coefci
coefci.sketch_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  fit <- tell_if_approximate(check_fit(x, "x"))
  lmtest::coefci.default(fit, parm, level, vcov., df %||% peer_df(fit), ...)
}

# lmtest evaluates the smaller model three frames up, so its method must be called from here.
#' @exportS3Method lmtest::waldtest
waldtest.sketch_fit <- function(object, ..., test = c("F", "Chisq")) {
  test <- check_choice(test, c("F", "Chisq"), "test")
  table <- if (any(are_unnamed(...))) {
    lmtest::waldtest.default(object, ..., test = test)
  } else {
    null <- if (check_fit(object)$intercept || !is.null(object[["absorbed"]])) . ~ 1 else . ~ 0
    lmtest::waldtest.default(object, null, ..., test = test)
  }
  if (test == "F" && !can(object, "optimum", "classical") && !"vcov" %in% ...names()) {
    table[["Pr(>F)"]] <- pf(table$F, abs(table$Df), test_df(object), lower.tail = FALSE)
  }
  fits <- Filter(function(x) !is.null(approximation(x)), list(object, ...))
  Reduce(function(table, fit) with_note_in(table, "heading", fit), fits, table)
}

# The test needs only logLik(), which some fits have though the test does not hold for them.
#' @exportS3Method lmtest::lrtest
lrtest.sketch_fit <- function(object, ...) {
  obstacle <- obstacle_to(check_fit(object), c("classical", "unpenalised"))
  if (!is.null(obstacle)) warn("test", "lrtest() ", obstacle$reason)
  lmtest::lrtest.default(object, ...)
}

# To multcomp, 0 degrees of freedom mean the normal distribution, which it takes for every glm.
#' @exportS3Method multcomp::modelparm
modelparm.sketch_fit <- function(model, coef. = coef, vcov. = function(x) vcov(x, complete = FALSE),
                                df = NULL, ...) {
  fit <- tell_if_approximate(check_fit(model, "model"))
  df <- df %||% if (peer_df(fit) < .Machine$integer.max) peer_df(fit) else 0
  method_of("multcomp", "modelparm")(model, coef., vcov., df, ...)
}
