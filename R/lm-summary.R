#' Standard errors and summaries of a sketched linear model
#'
#' A sketched coefficient has two errors: its distance from the full fit's, and the full fit's
#' distance from the population value. `type = "total"` counts both, and `"sketch"` the first.
#'
#' @details
#' For a sketch that mixes rows, the first error has the covariance of `lm()` on the sketch,
#' \eqn{s^2 (X'S'SX)^{-1}}, with \eqn{m - d} degrees of freedom. For one that samples rows, it has
#' the HC3 sandwich over the rows drawn at random. For an iterative solver it follows from the
#' excess that remains. The second error has the covariance \eqn{\hat\sigma^2 (X'X)^{-1}}, where the
#' inverse comes from the debiased sketch unless the fit is direct. These methods do not read the
#' data.
#'
#' `vcov()` and `confint()` take `type` too; see [fit_methods] for those and the other accessors.
#' `deviance()` is the residual sum of squares of this fit, while `sigma()` and the R-squared
#' estimate those of the full fit. `logLik()` and `AIC()` warn for an approximate fit.
#'
#' @param object A `sketch_lm`.
#' @param ... Must be empty.
#' @param type A string: `"total"` or `"sketch"`.
#' @param correlation `TRUE` to add the correlations of the coefficients.
#' @param symbolic.cor `TRUE` to print those as symbols.
#' @param REML `TRUE` for the restricted log-likelihood.
#' @return `summary()` returns a list of class `summary.sketch_lm`, or a list of them for several
#'   responses. It holds the table `coefficients`, in which aliased rows are `NA`, and `sigma`,
#'   `df`, `r.squared`, `adj.r.squared`, `residuals`, `excess` and, at full precision,
#'   `fstatistic`. Its `cov.unscaled` is the covariance over \eqn{\hat\sigma^2}.
#' @inherit sketch_lm references
#' @examples
#' fit <- sketch_lm(stations ~ mag + depth, quakes, size = 200, seed = 1)
#' summary(fit)
#' confint(fit, type = "sketch")
#' @export
summary.sketch_lm <- function(object, correlation = FALSE, symbolic.cor = FALSE, ...,
                              type = c("total", "sketch")) {
  check_dots_empty(...)
  type <- check_error_type(type)
  se <- standard_errors(check_lm(object), type = type)
  coefficients <- as.matrix(object$coefficients)
  summaries <- lapply(seq_len(ncol(coefficients)), function(k) {
    estimates <- setNames(coefficients[, k], rownames(coefficients))
    table <- coefficient_table(estimates, se[col(coefficients) == k], test_df(object, type = type))
    unscaled <- covariance_with_aliases(unscaled_covariance(object, type, k), estimates, FALSE)
    residuals <- if (!is.null(object$residuals)) fit_residuals(object, "pearson")
    structure(
      c(
        list(call = object$call, coefficients = table, aliased = is.na(estimates), type = type),
        list(
          terms = object[["terms"]], weights = object[["weights"]], cov.unscaled = unscaled,
          residuals = if (is.matrix(residuals)) residuals[, k] else residuals
        ),
        goodness_of_fit(object, k), correlation_fields(unscaled, correlation, symbolic.cor),
        list(notes = c(describe_lm(object, k), describe_errors(object, type)))
      ),
      class = "summary.sketch_lm"
    )
  })
  if (length(summaries) == 1) {
    return(summaries[[1]])
  }
  structure(summaries, names = paste("Response", colnames(coefficients)), class = "listof")
}

# The covariance of response `k`, with any error of sketching, divided by sigma^2.
unscaled_covariance <- function(fit, type, k) {
  if (fit$solver == "direct" && !is_robust(fit) && type == "total") {
    return(fit$cov.unscaled)
  }
  covariance <- fit_covariance(fit, type = type)
  own <- col(as.matrix(fit$coefficients)) == k
  (if (all(own)) covariance else covariance[own, own, drop = FALSE]) / sigma(fit)[[k]]^2
}

#' @export
vcov.summary.sketch_lm <- function(object, complete = TRUE, ...) {
  variance <- object[["dispersion"]] %||% object$sigma^2
  .vcov.aliased(object$aliased, variance * object$cov.unscaled, complete)
}

#' @export
vcov.summary.sketch_glm <- vcov.summary.sketch_lm

goodness_of_fit <- function(fit, k) {
  totals <- fit$totals
  rss <- fit$full_rss[k, k]
  tss <- totals$squares[k] + if (fit$intercept) 0 else totals$weight * totals$mean[k]^2
  model_df <- fit$rank - fit$intercept
  r_squared <- if (model_df > 0) max(1 - rss / tss, 0) else 0
  list(
    sigma = unname(sigma(fit)[k]), df = c(fit$rank, fit$df.residual, NROW(fit$coefficients)),
    r.squared = r_squared,
    adj.r.squared = 1 - (1 - r_squared) * (fit$nobs - fit$intercept) / fit$df.residual,
    fstatistic = if (model_df > 0 && is_full_precision(fit)) {
      explained <- if (is_robust(fit)) wald_of_slopes(fit) else (tss - rss) / sigma(fit)[[k]]^2
      c(value = explained / model_df, numdf = model_df, dendf = fit$robust$df %||% fit$df.residual)
    },
    excess = unname(fit$excess[k]), na.action = fit$na.action, omitted = fit$totals$omitted
  )
}

wald_of_slopes <- function(fit) {
  slopes <- setdiff(which(!is.na(fit$coefficients)), if (fit$intercept) 1)
  wald_statistic(fit$coefficients[slopes], fit$robust$covariance[slopes, slopes, drop = FALSE])
}

# How the fit was made, and how far it is from the full one.
describe_lm <- function(fit, k = which.max(fit$excess)) {
  rows <- paste(format_count(fit$nobs), "rows")
  if (fit$solver == "direct") {
    reason <- if (isTRUE(fit[["cheaper"]])) {
      ", since a sketch would take far longer"
    } else if (fit$too_small) {
      ", since a sketch would save too little"
    }
    how <- paste0("Fitted directly to all ", rows, reason, ". This is the full fit.")
    return(paste(c(how, describe_auto(fit)), collapse = " "))
  }
  how <- if (fit$solver == "sketch") {
    paste0("Fitted to ", describe_sketch(fit), ", out of ", rows, ".")
  } else {
    paste0(
      "Fitted to all ", rows, " by ", format_count(fit$iter), " iterations of solver \"",
      fit$solver,
      "\", with ", describe_sketch(fit), ".", if (!fit$converged) " It did not converge."
    )
  }
  paste(c(how, describe_auto(fit), describe_excess(fit, fit$excess[k])), collapse = " ")
}

describe_excess <- function(fit, excess) {
  if (is_full_precision(fit)) {
    return("It equals the full fit.")
  }
  in_errors <- sqrt(excess * fit$df.residual / max(fit$rank, 1))
  plain_sample <- fit$solver == "sketch" && !fit$debias && fit$method %in% methods_that("sampling")
  paste0(
    "The residual sum of squares is about ", format_percent(excess), " above the full fit's. ",
    "A typical coefficient differs from the full fit's by ", format_count(signif(in_errors, 2)),
    " of that fit's standard errors.",
    if (plain_sample) " Plain sampling also has a bias, which these figures leave out.",
    if (fit$solver == "sketch") " So tests lose power: solver = \"exact\" gives the full fit."
  )
}

describe_errors <- function(fit, type) {
  if (is_robust(fit) && type == "total") {
    return(fit$robust$note)
  }
  c(
    if (type == "sketch") {
      "Standard errors measure the distance to the full fit, not to the population values."
    } else if (!is_full_precision(fit)) {
      "Standard errors include the error of sketching."
    },
    if (!fit$solver %in% c("sketch", "direct")) {
      accuracy <- 1 / sqrt(2 * (fit$size - fit$rank))
      paste0(
        "Standard errors come from the sketch, and are right to about ", format_percent(accuracy),
        "."
      )
    },
    if (fit$strained) "The size is small for these data, so the standard errors may be off."
  )
}

#' @export
print.sketch_lm <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_lm(x, "x")
  print_call(x$call)
  print_coefficients(x$coefficients, digits)
  say(describe_lm(x))
  invisible(x)
}

#' @export
print.summary.sketch_lm <- function(x, digits = max(3, getOption("digits") - 3), ...,
                                    symbolic.cor = x[["symbolic.cor"]]) {
  number <- function(value) format(signif(value, digits))
  print_call(x$call)
  print_coefficient_table(x$coefficients, digits, ...)
  f <- x$fstatistic
  writeLines(c(
    "",
    paste(
      "Residual standard error:", number(x$sigma), "on", format_count(x$df[2]), "degrees of freedom"
    ),
    describe_omitted(x),
    paste0("R-squared: ", number(x$r.squared), ", adjusted: ", number(x$adj.r.squared)),
    if (!is.null(f) && is.finite(f[1])) {
      paste(
        "F-statistic:", number(f[1]), "on", f[2], "and", format_count(f[3]), "DF, p-value:",
        format.pval(pf(f[1], f[2], f[3], lower.tail = FALSE), digits = digits)
      )
    },
    ""
  ))
  print_correlation(x[["correlation"]], symbolic.cor)
  say(paste(x$notes, collapse = " "))
  invisible(x)
}
