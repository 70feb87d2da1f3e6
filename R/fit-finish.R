# The one place where a fit is put together: its own `fields`, the call, the blueprint by which new
# rows are read, and any robust covariance that `groups` asks for.
finish_fit <- function(fields, class, model, call, groups = NULL) {
  fields$call <- call
  fit <- new_result(c(fields, model$blueprint), class)
  if (!is.null(model[["frame"]])) {
    # A linear fit may take only a pass or two, so another for the fingerprint would show.
    is_lean <- is_linear_fit(fit) && is.null(fit[["absorbed"]])
    fit$fingerprint <- if (is_lean) lean_fingerprint(model$frame, fit) else fingerprint(model$frame)
  }
  if (!is.null(groups$type)) {
    require_ability(fit, "A robust `vcov`", "one_response")
    fit$robust <- robust_covariance(fit, model, groups)
  }
  fit
}
