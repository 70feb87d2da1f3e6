# The only places where a result depends on the caller. The functions named here are not generic,
# and would otherwise silently give another number for a fit than for lm().

# Two packages need this. lmtest's tests of residuals refit the model frame, which would leave out
# any fixed effects. sandwich needs the leverages of all rows, even those of weight 0.
is_in_package <- function(package, env) environmentName(topenv(env)) == package

# sandwich finds clusters by expand.model.frame(), which evaluates the call's `data` by itself. It
# asks the fit only for its formula, so formula() must check that the data have not changed.
is_expand_model_frame <- function(frame) {
  frame > 0 && identical(sys.function(frame), stats::expand.model.frame)
}

# lm.influence() uses the field `qr` correctly for any model. Other functions treat whatever lacks
# the class "glm" as a linear model, as dffits() does from R 4.6 on.
is_read_for_influence <- function() {
  callers <- lapply(seq_len(sys.nframe()), sys.function)
  within <- function(f) any(vapply(callers, identical, NA, f))
  within(lm.influence) && !(within(dffits) && influence_residuals() == "pearson")
}

# The type of residuals on which this version of R bases the influence measures of a glm.
influence_residuals <- function() if (getRversion() >= "4.6") "pearson" else "deviance"

# vcovCL() defaults to HC1 for the class "lm", but to HC0 for any other. The two differ by a
# constant factor, so the scores are scaled by its square root when vcovCL() is given no `type`.
default_cluster_scale <- function(fit, frame) {
  caller <- sys.frame(frame)
  if (frame == 0 || !identical(sys.function(frame), sandwich::meatCL) || !is.null(caller$type)) {
    return(1)
  }
  if (isTRUE(caller$multi0)) abort("argument", "With `multi0`, give the `type`; lm() has \"HC1\".")
  n <- length(fit$residuals)
  sqrt((n - 1) / (n - fit$rank))
}

# marginaleffects' predictions() takes its default `type` from a fixed table of classes. This sets
# the caller's `type` to the default for glm(), wherever a glm would get it.
ask_for_link_intervals <- function() {
  predictions <- get("predictions", asNamespace("marginaleffects"))
  is_caller <- function(frame) identical(sys.function(frame), predictions)
  frame <- Find(is_caller, seq_len(sys.nframe()), right = TRUE)
  call <- if (!is.null(frame)) sys.frame(frame)
  if (isFALSE(call$by) && is.null(call$type) && is.null(call$hypothesis)) {
    call$type <- "invlink(link)"
  }
}
