# What the fitting functions share. A model is a list of the weighted predictors' `design`, the
# response `y` as given, `y_arg` to name it, `weights`, `offset`, and a `blueprint`: the fields that
# a fit keeps so that new data can be read in the same way. For `group_values`, see design-groups.R.

new_model <- function(design, y, y_arg, weights, offset, blueprint) {
  if (inherits(y, c("Surv", "Surv2"))) {
    abort(
      "response", ticked(y_arg), " holds censored times, which this model would take for plain ",
      "numbers or counts. Use survival::coxph(), or give the status alone as the response."
    )
  }
  n <- design$n_rows
  check_rows(y, n, y_arg)
  weights <- check_row_values(weights, n, "weights", non_negative = TRUE)
  list(
    design = design_with_weights(design, weights), y = y, y_arg = y_arg, weights = weights,
    offset = check_row_values(offset, n, "offset"), blueprint = blueprint
  )
}

# `keep` is the fitting function's argument `model`.
model_of_matrix <- function(x, y, weights, offset, intercept, keep = FALSE, groups = NULL) {
  if (check_flag(keep, "model")) {
    abort(
      "argument", "`model = TRUE` needs a formula. A fit in matrix form has no model frame, and ",
      "never reads its data again."
    )
  }
  if (!missing(x) && is_chunks(x)) {
    abort("type", "Chunks need a formula: give one such as y ~ . first, and the chunks as `data`.")
  }
  design <- as_design(x)
  check_given(y, "y")
  blueprint <- list(
    x_names = design$names, n_features = design$n_cols,
    intercept = check_flag(intercept, "intercept"), has_offset = !is.null(offset),
    measures = units_by_name(columns_by_position(x))
  )
  if (blueprint$intercept) design <- design_with_intercept(design)
  if (is.data.frame(y) || isS4(y)) y <- as.matrix(y)
  model <- check_has_data(new_model(design, y, "y", weights, offset, blueprint))
  c(model, list(group_values = group_values_of_matrix(groups, design$n_rows)))
}

model_of_frame <- function(frame, contrasts) {
  terms <- attr(frame, "terms")
  if (attr(terms, "response") == 0) abort("formula", "`formula` needs a response, as in y ~ x.")
  terms <- without_response_term(terms)
  if (!identical(terms, attr(frame, "terms"))) {
    warn("formula", "In `formula`, the response appeared on the right-hand side and was dropped.")
  }
  design <- design_of_frame(frame, terms, contrasts)
  variables <- as.list(frame)[seq_len(length(attr(terms, "variables")) - 1)]
  blueprint <- list(
    terms = terms, xlevels = lapply(Filter(is.factor, variables[-1]), levels),
    contrasts = design$contrasts, assign = design$assign, na.action = attr(frame, "na.action"),
    intercept = design$intercept
  )
  offset <- with_cause("type", "`offset` is not valid", model.offset(frame))
  model <- new_model(design, frame[[1]], names(frame)[1], model.weights(frame), offset, blueprint)
  c(model, list(group_values = group_values_of_frame(frame)))
}

check_has_data <- function(model) {
  check_not_empty(model$design)
  if (model$design$n_obs == 0) abort_no_weight()
  model
}

# The response as plain numbers: a vector, or a matrix of two or more columns.
numeric_response <- function(model) {
  y <- numeric_values(model$y, model$y_arg)
  if (NCOL(y) == 0) abort("empty", "`", model$y_arg, "` has no columns.")
  values <- as.double(y)
  if (NCOL(y) == 1) values else matrix(values, nrow(y), dimnames = list(NULL, colnames(y)))
}

# The design that a solver works on: build(model), which adds the responses. A streamed model
# applies `build` to each chunk, perhaps on a worker, so it should enclose no data.
response_design <- function(model, build) {
  if (is_streamed(model$design)) model$response_design(build) else build(model)
}

# The sum over all chunks of `summarise`, which takes a model in memory to a numeric vector,
# or to anything that `merge` can combine.
model_sums <- function(model, summarise, merge = `+`) {
  if (is_streamed(model$design)) model$sums(summarise, merge) else summarise(model)
}

# A `build` for least squares: the predictors, then the response less the offset.
least_squares_design <- function(model) {
  y <- numeric_response(model)
  if (!is.null(model$offset)) y <- y - model$offset
  design_with_responses(model$design, y, model$y_arg)
}

# A method's match.call() under the generic's name, with arguments that update() can replace.
generic_call <- function(call, generic) {
  call[[1]] <- as.name(generic)
  call
}

# X b plus the offset and any fixed `effects` that the model holds, named by row. One column of
# coefficients gives a vector.
linear_predictor <- function(model, coefficients) {
  if (!is.null(model[["effects"]])) {
    by_response <- lapply(seq_len(NCOL(coefficients)), function(j) {
      plus_effects(model$offset, model$factors, lapply(model$effects, function(e) e[, j]))
    })
    model$offset <- if (length(by_response) > 1) unlist(by_response) else by_response[[1]]
  }
  product <- function() design_multiply(model$design, coefficients) # which `+` may overwrite
  eta <- if (is.null(model$offset)) product() else product() + model$offset
  if (anyNA(eta)) eta[is.nan(eta)] <- NA # C reads a missing level or integer as NaN
  if (is.matrix(coefficients)) {
    dimnames(eta) <- list(model$design$row_names, colnames(coefficients))
  } else {
    dim(eta) <- NULL
    names(eta) <- model$design$row_names
  }
  eta
}

lm_rows <- function(model, coefficients) {
  y <- numeric_response(model)
  if (is.matrix(y)) colnames(coefficients) <- colnames(y) else dim(coefficients) <- NULL
  fitted <- linear_predictor(model, coefficients)
  residuals <- y - fitted
  if (is.matrix(y)) dimnames(residuals) <- dimnames(fitted)
  list(fitted = fitted, residuals = residuals)
}

offset_or_zero <- function(model) if (is.null(model$offset)) 0 else model$offset

# A model with no columns gets one of zeros for the solvers, which with_lm_fields() takes away.
with_placeholder <- function(model) {
  if (model$design$n_cols == 0) {
    model$design <- design_not_empty(model$design)
    model$blueprint$assign <- 0L
    model$placeholder <- TRUE
  }
  model
}
