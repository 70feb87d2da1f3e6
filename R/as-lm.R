#' The same model, fitted by lm() or glm()
#'
#' Fits the model of a [sketch_lm()] or [sketch_glm()] to the same rows with [lm()] or [glm()], for
#' functions that need their QR decomposition or ask for their class. It takes their time and
#' memory, and gives the full fit even if `fit` is approximate.
#'
#' The data are read again, unless the fit has `model = TRUE`, and must not have changed. A fit in
#' matrix form or to chunks has no data to read. `lm()` and `glm()` have no penalty and absorb
#' nothing, so such fits are refused; a robust covariance is dropped with a warning.
#'
#' @param fit A result of [sketch_lm()] or [sketch_glm()] in formula form.
#' @return An object of class `lm`, or of class `glm` for a `sketch_glm`. Its call names that
#'   function, so [update()] works.
#' @seealso [lm_differences] for what works without it.
#' @examples
#' fit <- sketch_lm(mpg ~ wt + hp, mtcars)
#' summary(influence.measures(as_lm(fit)))
#' @export
as_lm <- function(fit) {
  check_given(fit, "fit")
  fit <- require_whole_model(check_fit(fit, "fit"), "as_lm()")
  require_no_penalty(fit, "as_lm()")
  frame <- refitted_frame(fit)
  attr(frame, "na.action") <- fit$na.action
  if (is_robust(fit)) {
    warn("robust", "The result of as_lm() has the classical covariance, not the fit's robust one.")
  }
  # Given a model frame in place of a formula, lm() and glm() use it as it is.
  full <- if (is_glm_fit(fit)) {
    glm_of_frame(fit, frame)
  } else {
    lm(frame, y = !is.null(fit[["y"]]), contrasts = fit$contrasts)
  }
  full$x <- fit[["x"]]
  fitter <- if (is_glm_fit(fit)) "glm" else "lm"
  shared <- setdiff(names(formals(fitter)), c("method", "model"))
  full$call <- generic_call(fit$call[c(TRUE, names(fit$call)[-1] %in% shared)], fitter)
  full
}

glm_of_frame <- function(fit, frame) {
  from <- function(start) {
    glm(frame, fit$family, start = start, contrasts = fit$contrasts, control = list(maxit = 100))
  }
  # glm()'s own start gives its numbers to the last digit, but may have no valid means.
  full <- tryCatch(from(NULL), error = function(error) NULL)
  if (!isTRUE(full$converged)) full <- from(replace(fit$coefficients, is.na(fit$coefficients), 0))
  env <- environment(fit$terms)
  full$formula <- formula(fit)
  full$data <- tryCatch(eval(fit$call$data, env), error = function(error) NULL) %||% env
  full
}

# What stands in for a fit in a function that knows only lm() and glm(). It has the same numbers.
exact_twin <- function(fit, what) {
  fit <- check_fit(fit)
  if (is_glm_fit(fit)) check_maximum_likelihood(fit, what) else require_full_precision(fit, what)
  as_lm(require_classical(require_whole_model(fit, what), what))
}

with_twins <- function(arguments, what) {
  lapply(arguments, function(x) {
    if (inherits(x, c("sketch_lm", "sketch_glm"))) exact_twin(x, what) else x
  })
}

# For what does not depend on the covariance.
classical_twin <- function(fit, what) {
  fit[["robust"]] <- NULL
  exact_twin(fit, what)
}

# lm.influence(), dffits() and others are not generic, and read these fields. Some take whatever
# lacks the class "glm" for a linear model, so a generalised one serves only lm.influence(), which
# does not ask.
#' @export
`$.sketch_lm` <- function(x, name) {
  if (name != "qr" && name != "effects") {
    return(.subset2(x, name, exact = FALSE))
  }
  if (is_glm_fit(x) && !is_read_for_influence()) {
    abort("unavailable", "This reads the field `", name, "` of a glm(). Call it on as_lm(fit).")
  }
  classical_twin(x, paste0("The field `", name, "`"))[[name]]
}

# From R 4.6 on, dffits() calls lm.influence() and then does ask.
is_read_for_influence <- function() {
  callers <- lapply(seq_len(sys.nframe()), sys.function)
  within <- function(f) any(vapply(callers, identical, NA, f))
  within(lm.influence) && !(within(dffits) && influence_residuals() == "pearson")
}

#' @export
`$.sketch_glm` <- `$.sketch_lm`

#' @export
qr.sketch_lm <- function(x, ...) classical_twin(x, "qr()")$qr

#' @export
qr.sketch_glm <- qr.sketch_lm
