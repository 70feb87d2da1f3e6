# What the predict() methods share: predictions by terms, and the warning of inestimable rows.

# Other packages pass these to the predict() of every model.
check_prediction_dots <- function(..., re.form, allow.new.levels, verbose, rankdeficient) {
  check_dots_empty(...)
}

# As with match.arg(), the default vector of types means the first.
check_prediction_type <- function(type, usual, others = NULL) {
  if (identical(type, usual) || identical(type, c(usual, "terms"))) type <- usual[1]
  check_choice(type, c(usual, others, "terms"), "type", newer = c(others, "terms"))
}

wants_fitted_values <- function(newdata, type) is.null(newdata) && type != "terms"

predictions <- function(fit, newdata, model, type, terms, covariance) {
  if (type == "terms") {
    term_predictions(fit, newdata, model, terms, covariance)
  } else {
    row_predictions(fit, newdata, model, covariance)
  }
}

# The linear predictor as `fit`, and with a `covariance` its standard error as `se.fit`.
row_predictions <- function(fit, newdata, model, covariance = NULL) {
  result <- list(fit = linear_predictor(model, fit$coefficients))
  if (!is.null(covariance)) result$se.fit <- prediction_se(model, covariance)
  if (is.null(newdata)) {
    return(lapply(result, napredict, omit = fit$na.action))
  }
  warn_if_not_estimable(fit, model$design)
  result
}

# A matrix with a column for each of `terms` as `fit`, and with a `covariance` another as `se.fit`.
# With an intercept, each term is centred at its mean over the rows that were fitted.
term_predictions <- function(fit, newdata, model, terms, covariance = NULL) {
  require_ability(fit, "A prediction by terms", "one_response", "model_matrix")
  labels <- attr(terms(fit), "term.labels")
  chosen <- setNames(seq_along(labels), labels)
  if (!is.null(terms)) chosen <- with_cause("argument", "`terms` is not valid", chosen[terms])
  if (anyNA(chosen)) abort("argument", "`terms` must hold names or positions of the model's terms.")
  b <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  means <- 0 * b
  if (fit$intercept) {
    means <- design_means(if (is.null(newdata)) model$design else fitted_design(fit))
  }
  by_term <- function(f) {
    values <- vapply(chosen, function(term) {
      own <- fit$assign == term
      if (any(own)) f(design_columns(model$design, own), own) else numeric(model$design$n_rows)
    }, numeric(model$design$n_rows))
    values <- matrix(values, ncol = length(chosen), nrow = model$design$n_rows)
    values[is.nan(values)] <- NA
    dimnames(values) <- list(model$design$row_names, names(chosen))
    if (is.null(newdata)) napredict(fit$na.action, values) else values
  }
  parts <- by_term(function(design, own) design_multiply(design, b[own]) - sum(means[own] * b[own]))
  list(
    fit = structure(parts, constant = sum(means * b)),
    se.fit = if (!is.null(covariance)) {
      by_term(function(design, own) centred_errors(design, means[own], covariance[own, own]))
    }
  )
}

# sqrt((x - m)'V(x - m)) for each row x.
centred_errors <- function(design, means, covariance) {
  covariance <- as.matrix(replace(covariance, is.na(covariance), 0))
  if (length(means) == 1) {
    return(abs(design_multiply(design, 1) - means) * sqrt(covariance[1]))
  }
  pull <- covariance %*% means
  variances <- design_variances(design, covariance) - 2 * design_multiply(design, pull)
  sqrt(pmax(variances + sum(means * pull), 0))
}

# A new row is estimable if it is orthogonal to the null space of X. It is enough to test one
# mixture of the null directions, with irregular weights that will not cancel by chance.
warn_if_not_estimable <- function(fit, design) {
  aliased <- are_aliased(fit)
  if (!any(aliased) || design$n_rows == 0 || !is.null(fit[["absorbed"]])) {
    return(invisible())
  }
  r_factor <- tryCatch(alias_rows(fit), sketchfit_error_unavailable = function(error) NULL)
  if (is.null(r_factor)) {
    return(warn(
      "estimability", "The fit has aliased coefficients, so a prediction is arbitrary unless its ",
      "row has the same dependence among the columns as the fit's data."
    ))
  }
  norms <- column_norms(r_factor)
  mixture <- (2 + irregular_weights(sum(aliased))) / norms[aliased]
  mixed <- cbind(r_factor[, !aliased], r_factor[, aliased, drop = FALSE] %*% mixture)
  direction <- null_directions(mixed, aliased = c(logical(sum(!aliased)), TRUE))
  null <- numeric(length(norms))
  null[!aliased] <- utils::head(direction, -1)
  null[aliased] <- -mixture
  # The second column shows the size of a row, in the same units.
  products <- abs(design_multiply(design, cbind(null, irregular_weights(length(norms)) / norms)))
  rows <- which(products[, 1] > alias_rounding * (products[, 2] + 1 / sqrt(fit$nobs)))
  if (length(rows) > 0) {
    warn(
      "estimability", "The fit has aliased coefficients, and cannot estimate ",
      format_count(length(rows)), " of the rows of `newdata` (the first is row ", rows[1], "). ",
      "Their predictions are arbitrary; alias() shows the dependence."
    )
  }
}

# The rows of `newdata` that `na.action` keeps, judged by the variables of the model.
rows_to_predict <- function(fit, newdata, na.action) {
  action <- with_cause("argument", "`na.action` is not valid", match.fun(na.action %||% na.pass))
  if (identical(action, na.pass) || is.null(newdata) || is.null(fit$terms)) {
    return(newdata)
  }
  terms <- predictor_terms(fit$terms)
  frame <- prediction_frame(terms, fit$xlevels, in_fitted_units(newdata, fit))
  omitted <- attr(apply_na_action(frame, action), "na.action")
  if (is.null(omitted)) newdata else as.data.frame(newdata)[-omitted, , drop = FALSE]
}
