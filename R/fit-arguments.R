# Support for the arguments of lm() and glm(), and for their models with no coefficients.

# Whether `x` is lm()'s flag `x = TRUE` and not a matrix, so that the formula is among the dots.
is_matrix_flag <- function(x, ...) {
  unnamed <- which(are_unnamed(...))
  is_flag <- isTRUE(x) || isFALSE(x)
  is_flag && length(unnamed) > 0 && inherits(...elt(unnamed[1]), c("formula", "character"))
}

are_unnamed <- function(...) (...names() %||% character(...length())) %in% c("", NA)

# The methods "qr" and "glm.fit" ask for the exact fit.
method_from_stats <- function(method) {
  is_exact <- identical(method, "qr") || identical(method, "glm.fit") || identical(method, glm.fit)
  if (is_exact) "none" else method
}

# The other arguments stay unevaluated: an unknown one, such as cluster = id, may name a column.
wants_model_frame <- function(...) {
  at <- match("method", ...names())
  !is.na(at) && identical(...elt(at), "model.frame")
}

frame_of_call <- function(call, formula, data, env) {
  if (is_chunks(data)) abort("unavailable", "Chunks are never all in memory, so have no frame.")
  model_frame(call, formula, data, env)
}

# The `maxit`, `epsilon` and `trace` of glm(), from its `control` or from arguments of their own.
glm_control_values <- function(control, given) {
  if (!is.list(control)) abort_argument("control", "a list, as from glm.control()", control)
  settings <- utils::modifyList(control, Filter(Negate(is.null), given))
  with_cause("argument", "`control`, `maxit` or `epsilon` is not valid", {
    do.call(glm.control, settings)
  })
}

# The result of glm_control() under those settings. Where they are glm()'s defaults, ours stay.
with_glm_control <- function(control, settings) {
  usual <- glm.control()
  if (settings$maxit != usual$maxit) {
    control$max_iter <- min(check_count(settings$maxit, "maxit"), 1e6)
  }
  # glm() takes one more step after it meets `epsilon`, so an equivalent `tol` is much smaller.
  if (settings$epsilon != usual$epsilon) {
    control$tol <- check_number(settings$epsilon, "epsilon") / 100
  }
  control
}

print_iterations <- function(fit) {
  after <- c(fit$trace$objective[-1], fit$objective)
  cat(sprintf("Iteration %d: objective %.7g\n", seq_along(after), after), sep = "")
}

# The coefficients nearest to the call's `etastart` or `mustart`; NULL if it has neither. They are
# evaluated as weights would be, so that `subset` and `na.action` apply to them.
start_of_rows <- function(call, model, family, data, env) {
  arg <- Find(function(arg) !is.null(call[[arg]]), c("etastart", "mustart"))
  if (is.null(arg)) {
    return(NULL)
  }
  if (is_streamed(model$design)) abort("stream", "Chunks take `start`, but not `", arg, "`.")
  call$weights <- call[[arg]]
  call$na.action <- quote(stats::na.pass)
  values <- model.weights(model_frame(call, model$blueprint$terms, data, env))
  if (is.null(values)) {
    return(NULL)
  }
  omitted <- model$blueprint$na.action
  values <- check_row_values(values[!seq_along(values) %in% omitted], model$design$n_rows, arg)
  eta <- if (arg == "mustart") suppressWarnings(family$linkfun(values)) else values
  if (!all(is.finite(eta))) abort("start", "`mustart` has a mean that the link does not allow.")
  if (is_too_wide(model)) abort("start", "A fit this wide takes `start`, but not `", arg, "`.")
  least_squares(model$design, eta - offset_or_zero(model), model$weights)$coefficients[, 1]
}

without_placeholder <- function(fit) {
  b <- fit$coefficients
  fit$coefficients <- if (is.matrix(b)) b[0, , drop = FALSE] else numeric()
  fit$assign <- integer()
  for (field in c("cov.unscaled", "error_cov")) {
    if (!is.null(fit[[field]])) fit[[field]] <- matrix(0, 0, 0)
  }
  if (!is.null(fit[["sums"]])) fit$sums <- fit$sums[, -1, drop = FALSE]
  if (is_robust(fit)) fit$robust$covariance <- matrix(0, 0, 0)
  fit
}

# `flags` is a list of the arguments `x`, `y` and `singular.ok`, and perhaps `qr`.
check_lm_flags <- function(flags, data) {
  flags <- Map(check_flag, flags, names(flags))
  if (flags$x && is_chunks(data)) abort("stream", "`x = TRUE` cannot keep the rows of chunks.")
  flags
}

with_lm_fields <- function(fit, model, flags) {
  if (isTRUE(model[["placeholder"]])) fit <- without_placeholder(fit)
  aliased <- are_aliased(fit)
  if (!flags$singular.ok && any(aliased)) {
    abort(
      "rank", "With `singular.ok = FALSE` no column may depend on earlier ones, but ",
      ticked(names(which(aliased))[1]), " does. Drop it."
    )
  }
  if (flags$x) {
    require_ability(fit, "`x = TRUE`", "model_matrix")
    fit$x <- model.matrix(fit$terms, model$frame, fit$contrasts)
  }
  if (flags$y && !is_glm_fit(fit) && !is.null(model[["frame"]])) {
    fit$y <- model.response(model$frame, "numeric")
  }
  fit
}

# What a fitting function dispatches on. As for lm(), a formula may be text or be named.
fit_form <- function(x, ...) {
  is_text <- !missing(x) && is.character(x) && length(x) == 1 && !is.matrix(x)
  is_flag <- !missing(x) && is_matrix_flag(x, ...)
  if ("formula" %in% ...names() || is_text || is_flag) ~. else if (!missing(x)) x
}
