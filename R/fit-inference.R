# Tables, intervals and predictions from coefficients and their covariance. An aliased coefficient
# is NA throughout. `df` is the degrees of freedom of the t distribution, or Inf for the normal.
# A fit's `robust`, a list of `covariance`, `df` and `note`, takes the place of the classical ones.

# Marks the rows and columns of the aliased coefficients, or drops them unless `complete`.
covariance_with_aliases <- function(covariance, coefficients, complete = TRUE) {
  aliased <- is.na(coefficients)
  covariance <- structure(covariance, dimnames = list(names(coefficients), names(coefficients)))
  if (!check_flag(complete, "complete") && any(aliased)) {
    return(covariance[!aliased, !aliased, drop = FALSE])
  }
  if (any(aliased)) covariance[aliased, ] <- covariance[, aliased] <- NA
  covariance
}

standard_errors <- function(fit, ...) {
  b <- stacked_coefficients(fit)
  setNames(sqrt(replace(as.vector(fit_covariance(fit, ..., part = diag)), is.na(b), NA)), names(b))
}

coefficient_table <- function(coefficients, se, df) {
  statistic <- coefficients / se
  letter <- if (is.finite(df)) "t" else "z"
  table <- cbind(coefficients, se, statistic, 2 * pt(-abs(statistic), if (df > 0) df else NaN))
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  table
}

interval_multiplier <- function(level, df) if (df > 0) qt((1 + check_level(level)) / 2, df) else NaN

# `parm` is names or positions, or NULL for all.
confidence_intervals <- function(coefficients, se, df, parm, level) {
  half_width <- interval_multiplier(level, df) * se
  intervals <- cbind(coefficients - half_width, coefficients + half_width)
  percent <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  colnames(intervals) <- paste(percent, "%")
  intervals[chosen_coefficients(coefficients, parm), , drop = FALSE]
}

chosen_coefficients <- function(coefficients, parm) {
  rows <- setNames(seq_along(coefficients), names(coefficients))
  if (!is.null(parm)) rows <- with_cause("argument", "`parm` is not valid", rows[parm])
  if (anyNA(rows)) abort("argument", "`parm` must hold names or positions of coefficients.")
  rows
}

# b'V^-1 b, or NaN if V is singular, as it is with fewer clusters than coefficients.
wald_statistic <- function(b, covariance) {
  se <- sqrt(diag(covariance))
  if (!isTRUE(all(se > 0))) {
    return(NaN)
  }
  triangle <- suppressWarnings(chol(covariance / tcrossprod(se), pivot = TRUE, tol = 1e-12))
  z <- (b / se)[attr(triangle, "pivot")]
  if (attr(triangle, "rank") < length(b)) NaN else sum(backsolve(triangle, z, transpose = TRUE)^2)
}

# The fields that summary.lm() and summary.glm() add on request.
correlation_fields <- function(covariance, correlation, symbolic.cor) {
  if (check_flag(correlation, "correlation")) {
    list(
      correlation = covariance / tcrossprod(sqrt(diag(covariance))),
      symbolic.cor = check_flag(symbolic.cor, "symbolic.cor")
    )
  }
}

print_correlation <- function(correlation, symbolic) {
  if (NCOL(correlation) > 1) {
    cat("Correlation of coefficients:\n")
    if (isTRUE(symbolic)) {
      print(symnum(correlation, abbr.colnames = NULL))
    } else {
      text <- replace(format(round(correlation, 2), nsmall = 2), !lower.tri(correlation), "")
      print(text[-1, -ncol(text), drop = FALSE], quote = FALSE)
    }
    cat("\n")
  }
}

prediction_se <- function(model, covariance) {
  design <- model$design
  variances <- numeric(design$n_rows)
  if (design$n_cols > 0) variances <- design_variances(design, covariance)
  setNames(sqrt(variances), design$row_names)
}
