# What a model implements, so that every shared method can be written once; see "Adding a model" in
# docs/architecture.md. A default is either right for every model, or refuses.

# The fit, once its fields are known to be sound. `arg` names it in errors.
check_fit <- function(fit, arg = "object") {
  check_given(fit, arg)
  UseMethod("check_fit")
}

#' @export
check_fit.default <- function(fit, arg = "object") {
  abort_argument(arg, "a result of sketch_lm() or sketch_glm()", fit, "type")
}

# A list of the abilities that the model `offers`, and any `traits` that traits_of() cannot see.
abilities <- function(fit) UseMethod("abilities")

#' @export
abilities.default <- function(fit) list()

# A phrase that says how the fit is approximate, or NULL if it is exact.
approximation <- function(fit) UseMethod("approximation")

#' @export
approximation.default <- function(fit) NULL

# The covariance of stacked_coefficients(), or with `part = diag` its diagonal. Here and in
# test_df(), `...` holds the model's own options, such as `type` or `dispersion`.
fit_covariance <- function(fit, ..., part = identity) UseMethod("fit_covariance")

#' @export
fit_covariance.default <- function(fit, ...) refuse(fit, "A covariance")

# The degrees of freedom of its t tests, or Inf for z tests.
test_df <- function(fit, ...) UseMethod("test_df")

#' @export
test_df.default <- function(fit, ...) Inf

# Residuals of the rows that were fitted, of a `type` of residuals.glm().
fit_residuals <- function(fit, type) UseMethod("fit_residuals")

#' @export
fit_residuals.default <- function(fit, type) refuse(fit, "A residual")

# A function from a model in memory to its rows' working `residuals` and `weights` under the fit.
# Their product times a row's predictors is its score. It may run on a worker.
row_fitter <- function(fit) UseMethod("row_fitter")

#' @export
row_fitter.default <- function(fit) refuse(fit, "A robust covariance")

# The `rank` and `deviance` of the model itself, and without each of the numbered `terms`: a matrix
# with a column for each. With `score`, a third row holds the score statistic.
without_terms <- function(fit, terms, score) UseMethod("without_terms")

# The same for the model of enlarged_model(), with each of the terms that it adds.
with_terms <- function(fit, model, score) UseMethod("with_terms")

# The fit of lm() or glm() to the model `frame`.
stats_fit <- function(fit, frame) UseMethod("stats_fit")

# Helpers that rely only on fields that all models name alike.

is_linear_fit <- function(fit) inherits(fit, "sketch_lm")

is_glm_fit <- function(fit) inherits(fit, "sketch_glm")

is_robust <- function(fit) !is.null(fit[["robust"]])

prior_weights <- function(fit) fit[["prior.weights"]] %||% fit[["weights"]]

# For each column of the design. All responses have the same.
are_aliased <- function(fit) is.na(as.matrix(fit$coefficients)[, 1])

# As one named vector, response after response.
stacked_coefficients <- function(fit) {
  b <- fit$coefficients
  if (!is.matrix(b)) {
    return(b)
  }
  setNames(as.vector(b), paste(colnames(b)[col(b)], rownames(b)[row(b)], sep = ":"))
}

# Other packages test a linear model by the t distribution, and any other by the normal one.
peer_df <- function(fit) if (is_linear_fit(fit) || is_robust(fit)) test_df(fit) else Inf

not_offered <- function(fit) {
  list(cause = "unavailable", reason = paste0("is not available for a ", class(fit)[1], "."))
}

refuse <- function(fit, what, obstacle = not_offered(fit)) {
  abort(obstacle$cause, what, " ", obstacle$reason)
}
