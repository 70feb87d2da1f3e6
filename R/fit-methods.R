#' Coefficients, covariance and residuals of a fit
#'
#' These methods work as they do for [lm()] and [glm()]. So do `nobs()`, `deviance()`, `weights()`,
#' `formula()`, `terms()` and `update()`. `sketch_fit` is only the name under which the models share
#' these methods: no result has that class.
#'
#' `model.frame()` and `model.matrix()` evaluate the call's `data` again, unless the fit has
#' `model = TRUE`, and stop if those have changed. Partial residuals read the data too.
#'
#' @param object A result of [sketch_lm()] or [sketch_glm()].
#' @param complete `FALSE` to leave out the aliased coefficients, which are otherwise `NA`.
#' @param parm A character or numeric vector of coefficients, or `NULL` for all.
#' @param level A number between 0 and 1: the intervals' coverage.
#' @param type A string: the kind of residual, as in [residuals.glm()]. By default `"working"` for a
#'   linear model, and otherwise `"deviance"`.
#' @param ... For `vcov()` and `confint()`, the `type` of [summary.sketch_lm()] or the `dispersion`
#'   of [summary.sketch_glm()].
#' @return `vcov()` and `confint()` return matrices. The others return vectors, or for several
#'   responses matrices.
#' @seealso [fit_abilities] for what some fits refuse.
#' @examples
#' fit <- sketch_lm(stations ~ mag + depth, quakes, size = 200, seed = 1)
#' confint(fit)
#' confint(fit, type = "sketch")
#' @name fit_methods
#' @aliases vcov.sketch_lm vcov.sketch_glm confint.sketch_lm coef.sketch_glm residuals.sketch_glm
#' @export
coef.sketch_fit <- function(object, complete = TRUE, ...) {
  fit <- require_ability(check_fit(object), "coef()", "estimates")
  check_own_penalty(fit[["lambda"]], list(...))
  if (complete) fit$coefficients else take_rows(fit$coefficients, !are_aliased(fit))
}

# coef() ignores other arguments, as for lm(), but these would ask for another fit.
check_own_penalty <- function(lambda, dots) {
  for (arg in if (!is.null(lambda)) intersect(c("lambda", "s"), names(dots))) {
    if (!all(dots[[arg]] %in% lambda)) {
      abort(
        "argument", "`", arg, "` asks for another penalty, but the fit has only `lambda` = ",
        signif(lambda, 6), ". Fit again with that `lambda`, or with lambda = NULL for a path."
      )
    }
  }
}

#' @rdname fit_methods
#' @export
vcov.sketch_fit <- function(object, complete = TRUE, ...) {
  fit <- check_fit(object)
  covariance <- fit_covariance(fit, ...)
  covariance_with_aliases(covariance, stacked_coefficients(fit), complete)
}

#' @rdname fit_methods
#' @export
confint.sketch_fit <- function(object, parm = NULL, level = 0.95, ...) {
  fit <- check_fit(object)
  se <- standard_errors(fit, ...)
  confidence_intervals(stacked_coefficients(fit), se, test_df(fit, ...), parm, level)
}

#' @rdname fit_methods
#' @export
residuals.sketch_fit <- function(object, type = NULL, ...) {
  fit <- require_ability(check_fit(object), "residuals()", "rows")
  types <- c("deviance", "pearson", "working", "response", "partial")
  if (is_linear_fit(fit)) types <- types[c(3, 4, 1, 2, 5)]
  type <- check_choice(type %||% types, types, "type", newer = "partial")
  if (type == "partial") {
    return(residuals(fit, "working") + predict(fit, type = "terms"))
  }
  naresid(fit$na.action, fit_residuals(fit, type))
}

# A field with a value for each row, padded as `na.action` asks.
row_values <- function(fit, field, what) {
  naresid(fit$na.action, require_ability(fit, what, "rows")[[field]])
}

#' @export
fitted.sketch_fit <- function(object, ...) {
  row_values(check_fit(object), "fitted.values", "fitted()")
}

#' @export
weights.sketch_fit <- function(object, ...) {
  napredict(object$na.action, prior_weights(check_fit(object)))
}

#' @export
nobs.sketch_fit <- function(object, ...) check_fit(object)[["nobs"]] %||% refuse(object, "nobs()")

#' @export
deviance.sketch_fit <- function(object, ...) {
  check_fit(object)[["deviance"]] %||% refuse(object, "deviance()")
}

#' @export
family.sketch_fit <- function(object, ...) {
  check_fit(object)[["family"]] %||% refuse(object, "family()")
}

#' @export
terms.sketch_fit <- function(x, ...) fitted_terms(x)

#' @export
formula.sketch_fit <- function(x, ...) {
  if (is_expand_model_frame(sys.parent())) reread_frame(x)
  formula(fitted_terms(x))
}

#' @export
model.frame.sketch_fit <- function(formula, ...) {
  fit <- check_fit(formula)
  if (is_in_package("lmtest", parent.frame())) require_ability(fit, "This test", "model_matrix")
  frame_of_fit(fit, ...)
}

#' @export
model.matrix.sketch_fit <- function(object, ...) {
  fit <- require_ability(check_fit(object), "model.matrix()", "model_matrix")
  model.matrix(fitted_terms(fit), frame_of_fit(fit, ...), fit$contrasts)
}
