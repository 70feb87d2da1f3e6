# From a fitting function's call to its model, in memory or in chunks.

# `call` is the fitting function's match.call(), `env` its caller's frame, and `keep` its argument
# `model`. `empty` allows a model with no columns, such as y ~ 0. `one_pass` says that chunks will
# probably be read only once, so the first pass fills no cache. A model in memory also returns its
# `frame`.
model_of_formula <- function(call, formula, data, contrasts, env, keep = FALSE, one_pass = FALSE,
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
    model <- model_of_chunks(call, formula, data, contrasts, env, one_pass)
    model$blueprint <- with_units(model$blueprint, call, model$first_rows)
    model$blueprint <- with_fitted_hashing(model$blueprint, model$first_rows, data$reader)
    model$blueprint <- with_groups(model$blueprint, groups)
    return(model)
  }
  frame <- model_frame(call, formula, data, env, groups$variables)
  if (nrow(frame) == 0) abort_no_rows("data")
  model <- model_of_frame(frame, contrasts)
  model <- check_has_data(if (empty && is.null(groups$absorb)) with_placeholder(model) else model)
  model$blueprint <- with_units(model$blueprint, call, data)
  model$blueprint <- with_fitted_hashing(model$blueprint, data)
  model$blueprint <- with_groups(model$blueprint, groups)
  attr(frame, "terms") <- model$blueprint$terms
  if (keep) model$blueprint$model <- frame
  c(model, list(frame = frame))
}
