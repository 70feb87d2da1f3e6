# The tables of broom, as far as they are the same for all models.

# `data` with the `columns` added. If only one of them has the `omitted` rows, those are dropped.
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

# The influence columns of broom's augment(), padded for rows of weight 0; NULL if the fit has none.
influence_columns <- function(fit, ...) {
  infl <- tryCatch(influence(fit, do.coef = FALSE), sketchfit_error = function(error) NULL)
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
    newdata <- in_fitted_units(as.data.frame(newdata)[all.vars(response)], fit)
    eval(attr(fit$terms, "predvars")[[2]], newdata, environment(fit$terms))
  }
}

# The model matrix of any rows, which need not have the response.
matrix_of_rows <- function(fit, rows, terms = delete.response(fit$terms), levels = fit$xlevels) {
  rows <- suppressWarnings(in_fitted_units(rows, fit), classes = "sketchfit_warning_newdata")
  model.matrix(terms, model.frame(terms, rows, na.action = na.pass, xlev = levels), fit$contrasts)
}

# The heading of a table that compares several fits.
list_models <- function(fits) {
  effects <- lapply(fits, function(fit) names(fit[["absorbed"]]$factors))
  if (length(unique(effects)) > 1 && max(lengths(effects)) > 2) {
    warn(
      "test", "The fits absorb different factors, and the rank of three or more is only an upper ",
      "bound. So `Df` may be too large, and the test too weak."
    )
  }
  label <- function(fit, absorbed) {
    model <- deparse1(if (is.null(fit$terms)) fit$call else formula(fit))
    paste0(model, if (length(absorbed) > 0) paste(", absorbing", toString(absorbed)))
  }
  paste0("Model ", seq_along(fits), ": ", mapply(label, fits, effects), collapse = "\n")
}

#' @rdname sketch_lm-ecosystem
#' @aliases tidy.sketch_lm tidy.sketch_glm
#' @exportS3Method generics::tidy
tidy.sketch_fit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...,
                            type = "total") {
  fit <- require_ability(check_fit(x, "x"), "tidy()", "estimates", "one_response")
  check_own_penalty(fit[["lambda"]], list(...))
  of_fit <- function(f, ...) if (is_linear_fit(fit)) f(fit, ..., type = type) else f(fit, ...)
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  table <- of_fit(summary)$coefficients
  frame <- data.frame(
    term = rownames(table), estimate = scale(table[, 1]), std.error = table[, 2],
    statistic = table[, 3], p.value = table[, 4]
  )
  if (check_flag(conf.int, "conf.int")) {
    frame[c("conf.low", "conf.high")] <- scale(of_fit(confint, level = conf.level))
  }
  as_tidy(frame, fit)
}

# `estimates` has a column for each lambda.
tidy_along_path <- function(estimates, lambda, fit = NULL) {
  as_tidy(data.frame(
    term = rownames(estimates), estimate = as.vector(estimates),
    lambda = rep(lambda, each = nrow(estimates))
  ), fit)
}
