# What emmeans asks of a fit: its data, and the basis of a reference grid.

# emmeans evaluates the call's `data` by itself, unless it is given them, or a model frame of plain
# variables. It shows the text of an error only if that is returned.
recovered_data <- function(fit, data = NULL, ...) {
  terms <- delete.response(terms(fit))
  weights <- prior_weights(fit)
  recover <- function(...) emmeans::recover_data(fit$call, terms, data = data, pwts = weights, ...)
  is_plain <- all(vapply(as.list(attr(terms, "variables")), is.name, NA))
  has_offset <- !is.null(fit[["offset"]])
  tryCatch(sketchfit_error = conditionMessage, {
    if (is.null(data) && is.null(fit$fitted.values)) {
      abort("unavailable", "A fit to chunks keeps no rows. Give emmeans some, as `data`.")
    }
    if (is.null(data) && is_plain && !is.null(fit[["model"]])) {
      recover(fit$na.action, frame = fit$model, ...)
    } else {
      frame <- if (is.null(data)) reread_frame(fit) else if (has_offset) refitted_frame(fit)
      omitted <- attr(frame, "na.action")
      # Only with the model frame does emmeans average an offset as it does for lm().
      if (has_offset) recover(omitted, frame = frame, ...) else recover(omitted, ...)
    }
  })
}

# What emmeans::emm_basis() returns, for a reference grid.
marginal_basis <- function(fit, trms, xlev, grid, df, misc = list(),
                           vcov. = vcov(fit, complete = FALSE), ...) {
  # Only the label of the degrees of freedom is printed below contrasts too. joint_tests() drops it.
  note <- approximation_note(tell_if_approximate(fit))
  label <- if (!is.null(note)) paste0("the fit's own\n", note)
  list(
    X = matrix_of_rows(fit, grid, trms, xlev), bhat = unname(fit$coefficients),
    nbasis = null_basis(fit), V = emmeans::.my.vcov(fit, vcov., ...),
    dffun = structure(function(k, dfargs) dfargs$df, mesg = label), dfargs = list(df = df),
    misc = misc, model.matrix = submodel_root(fit)
  )
}

# For a submodel, emmeans regresses all columns on some of them, so any root of X'WX will do. It
# asks for one before it knows of a submodel, and shows text in its place as a warning.
submodel_root <- function(fit) {
  if (!emmeans::get_emm_option("enable.submodel")) {
    return(NULL)
  }
  # The inverse of the covariance spares a pass over the data.
  root <- if (is_glm_fit(fit) && fit$se == "exact" && !anyNA(fit$coefficients)) {
    tryCatch(t(solve(chol(fit$cov.unscaled), tol = 0)), error = function(error) NULL)
  }
  tryCatch(
    structure(root %||% exact_factors(fit)$root, assign = fit$assign),
    sketchfit_error = function(error) paste("`submodel` was ignored.", conditionMessage(error))
  )
}

# Orthonormal directions of the coefficients that the data cannot see; NA if there are none.
null_basis <- function(fit) {
  aliased <- is.na(fit$coefficients)
  if (any(aliased)) qr.Q(qr(null_directions(alias_rows(fit), aliased))) else matrix(NA)
}
