# What the tests of terms share: the part of a term that can be estimated, and a larger model.

# For each term its `columns`, its `df`, and if some are lost to aliasing, the `combinations` of its
# coefficients that can be estimated. `r_factor` is evaluated only if there are aliases.
estimable_parts <- function(fit, terms, r_factor) {
  aliased <- is.na(fit$coefficients)
  if (any(aliased)) {
    norms <- column_norms(r_factor)
    null <- qr.Q(qr(null_directions(r_factor, aliased) * norms, LAPACK = TRUE))
  }
  lapply(terms, function(term) {
    columns <- which(fit$assign == term)
    seen <- if (any(aliased) && length(columns) > 0) null[columns, , drop = FALSE]
    if (!any(abs(seen %||% 0) > alias_rounding)) {
      return(list(columns = columns, df = length(columns)))
    }
    decomposition <- svd(seen, nu = length(columns), nv = 0)
    free <- seq_along(columns) > sum(decomposition$d > alias_rounding)
    combinations <- decomposition$u[, free, drop = FALSE] * norms[columns]
    list(columns = columns, df = sum(free), combinations = combinations)
  })
}

# An entry of a null direction below this, for columns of norm 1, counts as rounding error.
alias_rounding <- 1e-6

wald_of_part <- function(part, coefficients, covariance) {
  if (part$df == 0) {
    return(0)
  }
  known <- !is.na(coefficients[part$columns])
  b <- coefficients[part$columns[known]]
  covariance <- covariance[part$columns[known], part$columns[known], drop = FALSE]
  if (is.null(part$combinations)) {
    return(wald_statistic(b, covariance))
  }
  by <- part$combinations[known, , drop = FALSE]
  wald_statistic(drop(crossprod(by, b)), crossprod(by, covariance %*% by))
}

# The model of a fit's data with the terms `labels` added, with the logical vectors `own` for the
# fit's columns and `added` for those of each term.
enlarged_model <- function(fit, labels) {
  reread_frame(fit)
  env <- environment(fit$terms)
  formula <- update(formula(fit), reformulate(c(".", labels)))
  frame <- model_frame(fit$call, formula, eval(fit$call$data, env), env)
  if (nrow(frame) == 0) abort_no_rows("data")
  if (nrow(frame) < length(fit$fitted.values)) {
    warn(
      "missing", "The new terms have missing values, so the table uses ", format_count(nrow(frame)),
      " of the fit's ", format_count(length(fit$fitted.values)), " rows. As for lm(), an F test ",
      "keeps the fit's degrees of freedom. Remove those rows first to avoid that."
    )
  }
  model <- model_of_frame(frame, fit$contrasts)
  keys <- c("", term_keys(model$blueprint$terms))[model$design$assign + 1]
  added <- lapply(labels, function(label) keys == term_keys(terms(reformulate(label))))
  c(model, list(own = keys %in% c("", term_keys(fit$terms)), added = added))
}

# The labels of the terms with their variables sorted, so that a:b matches b:a.
term_keys <- function(terms) {
  factors <- attr(terms, "factors")
  vapply(seq_along(attr(terms, "term.labels")), function(term) {
    paste(sort(rownames(factors)[factors[, term] > 0]), collapse = ":")
  }, "")
}
