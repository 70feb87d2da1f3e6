# What the methods for broom, lmtest and sandwich share between kinds of fit.

# From a coefficient_table(), and confidence_intervals() or NULL.
tidy_coefficients <- function(fit, table, intervals, exponentiate = FALSE) {
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  frame <- data.frame(
    term = rownames(table), estimate = scale(table[, 1]), std.error = table[, 2],
    statistic = table[, 3], p.value = table[, 4]
  )
  if (!is.null(intervals)) frame[c("conf.low", "conf.high")] <- scale(intervals)
  as_tidy(frame, fit)
}

# If only one of `data` and `columns` has the rows that were `omitted` from the fit, it loses them.
augmented <- function(fit, data, columns, omitted = NULL) {
  data <- as.data.frame(data)
  surplus <- if (is.null(omitted)) 0 else nrow(data) - NROW(columns[[1]])
  if (surplus > 0) data <- data[-omitted, , drop = FALSE]
  if (surplus < 0) columns <- lapply(columns, `[`, -omitted)
  check_rows(data, NROW(columns[[1]]), "data")
  attr(data, "terms") <- NULL
  data[names(columns)] <- lapply(columns, unname)
  as_tidy(data, fit)
}

# From what predict() returns, with or without standard errors.
fitted_columns <- function(prediction) {
  if (identical(colnames(prediction), c("fit", "lwr", "upr"))) {
    return(list(.fitted = prediction[, 1], .lower = prediction[, 2], .upper = prediction[, 3]))
  }
  if (!is.list(prediction)) {
    return(list(.fitted = prediction))
  }
  c(fitted_columns(prediction$fit), list(.se.fit = prediction$se.fit))
}

# With the residuals of the rows that were fitted, or of new rows that have the response.
augmented_with_residuals <- function(fit, columns, data, newdata) {
  if (is.null(newdata)) {
    columns <- c(columns, list(.resid = residuals(fit)), influence_columns(fit))
    return(augmented(fit, data, columns, fit$na.action))
  }
  response <- new_response(fit, newdata)
  if (!is.null(response)) columns$.resid <- response - columns$.fitted
  augmented(fit, newdata, columns)
}

# Those that broom adds for lm() and glm(), or none if the fit does not allow them. Rows of weight 0
# get what they do there.
influence_columns <- function(fit, ...) {
  infl <- if (inherits(fit, c("sketch_lm", "sketch_glm"))) {
    tryCatch(influence(fit, do.coef = FALSE), sketchfit_error = function(error) NULL)
  }
  if (is.null(infl)) {
    return(NULL)
  }
  weights <- naresid(fit$na.action, prior_weights(fit) %||% rep(1, length(fit$residuals)))
  columns <- list(
    .hat = infl$hat, .sigma = infl$sigma, .cooksd = cooks.distance(fit, infl),
    .std.resid = rstandard(fit, infl, ...)
  )
  padded <- function(values, fill) replace(rep(fill, length(weights)), !weights %in% 0, values)
  Map(padded, columns, c(0, 0, 0, NA))
}

# The response in `newdata`, or NULL if it is not there.
new_response <- function(fit, newdata) {
  response <- if (!is.null(fit$terms)) fit$terms[[2]]
  if (!is.null(response) && all(all.vars(response) %in% colnames(newdata))) {
    newdata <- in_fitted_measures(as.data.frame(newdata)[all.vars(response)], fit)
    eval(attr(fit$terms, "predvars")[[2]], newdata, environment(fit$terms))
  }
}

# The model matrix without its aliased columns.
estimable_matrix <- function(fit) model.matrix(fit)[, !is.na(fit$coefficients), drop = FALSE]

# The model matrix of any rows, which need not have the response.
matrix_of_rows <- function(fit, rows, terms = delete.response(fit$terms), levels = fit$xlevels) {
  rows <- suppressWarnings(in_fitted_measures(rows, fit), classes = "sketchfit_warning_newdata")
  model.matrix(terms, model.frame(terms, rows, na.action = na.pass, xlev = levels), fit$contrasts)
}

# sandwich needs each row's scores. `vcov` gives the same covariances without them.
check_for_sandwich <- function(fit) {
  what <- "A sandwich covariance"
  is_absorbed <- !is.null(check_fit(fit, "x")[["absorbed"]])
  if (is_absorbed || is.null(fit$residuals)) {
    abort(
      "unavailable", what, " needs the model matrix, which a fit ",
      if (is_absorbed) "with `absorb`" else "to chunks", " does not have. Fit again with ",
      "vcov = ~id to cluster by `id`, or with vcov = \"HC1\". vcov(), summary() and coeftest() ",
      "then use that covariance."
    )
  }
  check_exact(fit, what)
}

# The exact inverse of X'WX without its aliased columns; a fit's own may come from a sketch.
exact_inverse <- function(fit) {
  covariance_with_aliases(exact_factors(fit, afresh = TRUE)$inverse, fit$coefficients, FALSE)
}

# For callers that ask for a likelihood only to store it.
without_likelihood_warning <- function(expr) {
  suppressWarnings(expr, classes = "sketchfit_warning_approximate")
}

# The heading of a table that compares several fits.
list_models <- function(fits) {
  label <- function(fit) deparse1(if (is.null(fit$terms)) fit$call else formula(fit))
  paste0("Model ", seq_along(fits), ": ", vapply(fits, label, ""), collapse = "\n")
}
