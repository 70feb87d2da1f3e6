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
  fit <- require_ability(check_fit(fit, "fit"), "as_lm()", "as_lm")
  frame <- refitted_frame(fit)
  attr(frame, "na.action") <- fit$na.action
  if (is_robust(fit)) {
    warn("robust", "The result of as_lm() has the classical covariance, not the fit's robust one.")
  }
  # Given a model frame in place of a formula, lm() and glm() use it as it is.
  full <- stats_fit(fit, frame)
  full$x <- fit[["x"]]
  fitter <- if (inherits(full, "glm")) "glm" else "lm"
  shared <- setdiff(names(formals(fitter)), c("method", "model"))
  full$call <- generic_call(fit$call[c(TRUE, names(fit$call)[-1] %in% shared)], fitter)
  full
}

# The refit that is given to functions that know only lm() and glm(). Refused if it would differ.
exact_refit <- function(fit, what) {
  as_lm(require_ability(check_fit(fit), what, "optimum", "classical", "as_lm"))
}

can_refit <- function(fit) can(fit, "optimum", "classical", "as_lm")

with_refits <- function(arguments, what) {
  lapply(arguments, function(x) {
    if (inherits(x, c("sketch_lm", "sketch_glm"))) exact_refit(x, what) else x
  })
}

# The refit for results that do not depend on the covariance, so that a robust fit has one too.
classical_refit <- function(fit, what) {
  fit[["robust"]] <- NULL
  exact_refit(fit, what)
}

# lm.influence(), dffits() and others are not generic, and read the fields `qr` and `effects`, so
# those come from a refit. A GLM gives them only to lm.influence(); see R/fit-callers.R.
#' @export
`$.sketch_lm` <- function(x, name) {
  if (name != "qr" && name != "effects") {
    return(.subset2(x, name, exact = FALSE))
  }
  if (is_glm_fit(x) && !is_read_for_influence()) {
    abort("unavailable", "This reads the field `", name, "` of a glm(). Call it on as_lm(fit).")
  }
  classical_refit(x, paste0("The field `", name, "`"))[[name]]
}

#' @export
`$.sketch_glm` <- `$.sketch_lm`

#' @export
qr.sketch_fit <- function(x, ...) classical_refit(x, "qr()")$qr

# For several responses, or where some of the fits are those of lm() or glm().
anova_of_refits <- function(arguments, options) {
  do.call(anova, c(with_refits(arguments, "anova()"), options))
}
