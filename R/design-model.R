# What the fitting functions share. A model is a list of the weighted predictors' `design`, the
# response `y` as given, `y_arg` to name it, `weights`, `offset`, and a `blueprint`: the fields that
# a fit keeps so that new data can be read in the same way. For `group_values`, see design-groups.R.

# What a fitting function dispatches on. As for lm(), a formula may be text or be named.
fit_form <- function(x, ...) {
  is_text <- !missing(x) && is.character(x) && length(x) == 1 && !is.matrix(x)
  is_flag <- !missing(x) && is_matrix_flag(x, ...)
  if ("formula" %in% ...names() || is_text || is_flag) ~. else if (!missing(x)) x
}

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
    measures = measures_of(columns_by_position(x))
  )
  if (blueprint$intercept) design <- design_with_intercept(design)
  if (is.data.frame(y) || isS4(y)) y <- as.matrix(y)
  model <- check_has_data(new_model(design, y, "y", weights, offset, blueprint))
  c(model, list(group_values = group_values_of_matrix(groups, design$n_rows)))
}

# `call` is the fitting function's match.call(), `env` its caller's frame, and `keep` its argument
# `model`. A model in memory also has its `frame`. With `lean`, the fingerprint of that is left to
# the caller; see lean_fingerprint(). With `empty`, it may have no columns, as in y ~ 0.
model_of_formula <- function(call, formula, data, contrasts, env, keep = FALSE, lean = FALSE,
                             groups = NULL, empty = FALSE) {
  keep <- check_flag(keep, "model")
  check_not_path(data)
  formula <- with_cause("formula", "`formula` is not valid", as.formula(formula, env))
  check_notation(call, formula, data, env)
  formula <- formula_for_groups(formula, groups)
  if (is_chunks(data)) {
    if (keep) {
      abort("argument", "`model = TRUE` cannot keep chunks, which are never all in memory.")
    }
    call <- call_with_groups(call, groups$variables)
    model <- model_of_chunks(call, formula, data, contrasts, env)
    model$blueprint <- with_measures(model$blueprint, call, model$first_rows)
    model$blueprint <- with_fitted_hashing(model$blueprint, model$first_rows, data$reader)
    model$blueprint <- with_groups(model$blueprint, groups)
    return(model)
  }
  frame <- model_frame(call, formula, data, env, groups$variables)
  if (nrow(frame) == 0) abort_no_rows("data")
  model <- model_of_frame(frame, contrasts)
  model <- check_has_data(if (empty && is.null(groups$absorb)) with_placeholder(model) else model)
  model$blueprint <- with_measures(model$blueprint, call, data)
  model$blueprint <- with_fitted_hashing(model$blueprint, data)
  model$blueprint <- with_groups(model$blueprint, groups)
  attr(frame, "terms") <- model$blueprint$terms
  if (keep) model$blueprint$model <- frame
  if (!lean) model$blueprint$fingerprint <- fingerprint(frame)
  c(model, list(frame = frame))
}

abort_no_rows <- function(arg) abort("empty", "`", arg, "` has no rows, or none that is complete.")

abort_no_weight <- function() abort("empty", "All `weights` are zero, so there is nothing to fit.")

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

# The design that a solver works on. `build` takes a model in memory to its design with responses; a
# streamed model applies it to each chunk, perhaps on a worker, so it should enclose no data.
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

# X b + offset, named by row. One column of coefficients gives a vector.
linear_predictor <- function(model, coefficients) {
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
