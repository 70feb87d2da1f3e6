# Where a method must know who called it. Each of these functions of other packages is not generic,
# and would silently give a fit another number than it gives for lm(). Nothing else in the package
# reads the call stack to change a result.

# lmtest's tests of the residuals fit the terms to the model frame by themselves, and so would leave
# out any absorbed factors. sandwich pairs the leverages with the scores, which have every row.
is_in_package <- function(package, env) environmentName(topenv(env)) == package

# expand.model.frame(), by which sandwich finds clusters, evaluates the call's `data` by itself. All
# that it asks of the fit is the formula, so that is where the data must be checked.
is_expand_model_frame <- function(frame) {
  frame > 0 && identical(sys.function(frame), stats::expand.model.frame)
}

# lm.influence() reads the field `qr` rightly for any model. Others take whatever lacks the class
# "glm" for a linear model, as dffits() does from R 4.6 on.
is_read_for_influence <- function() {
  callers <- lapply(seq_len(sys.nframe()), sys.function)
  within <- function(f) any(vapply(callers, identical, NA, f))
  within(lm.influence) && !(within(dffits) && influence_residuals() == "pearson")
}

# Those that the running R builds the influence measures of a glm on.
influence_residuals <- function() if (getRversion() >= "4.6") "pearson" else "deviance"

# vcovCL() is not generic, and its default is HC1 for the class "lm" but HC0 for any other. The two
# differ by a factor, which the scores supply when that default is what asks for them.
default_cluster_scale <- function(fit, frame) {
  caller <- sys.frame(frame)
  if (frame == 0 || !identical(sys.function(frame), sandwich::meatCL) || !is.null(caller$type)) {
    return(1)
  }
  if (isTRUE(caller$multi0)) abort("argument", "With `multi0`, give the `type`; lm() has \"HC1\".")
  n <- length(fit$residuals)
  sqrt((n - 1) / (n - fit$rank))
}

# marginaleffects' predictions() takes its default `type` from a closed table of classes,
# but accepts that of glm() from any model. So the argument is filled in, wherever glm() would get
# that default.
ask_for_link_intervals <- function() {
  predictions <- get("predictions", asNamespace("marginaleffects"))
  is_caller <- function(frame) identical(sys.function(frame), predictions)
  frame <- Find(is_caller, seq_len(sys.nframe()), right = TRUE)
  call <- if (!is.null(frame)) sys.frame(frame)
  if (isFALSE(call$by) && is.null(call$type) && is.null(call$hypothesis)) {
    call$type <- "invlink(link)"
  }
}
