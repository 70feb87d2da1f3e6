# What emmeans asks of a fit: its data, and the basis of a reference grid.

# emmeans evaluates the call's `data` by itself, unless it is given them, or a model frame of plain
# variables. It hides the text of errors, but shows a string that is returned.
#' @exportS3Method emmeans::recover_data
recover_data.sketch_fit <- function(object, data = NULL, ...) {
  fit <- require_ability(check_fit(object), "emmeans", "estimates")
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

#' @exportS3Method emmeans::emm_basis
emm_basis.sketch_fit <- function(object, trms, xlev, grid, misc = list(),
                                 vcov. = vcov(object, complete = FALSE), ...) {
  fit <- require_ability(check_fit(object), "emmeans", "one_response", "model_matrix")
  if (!is_linear_fit(fit)) misc <- emmeans::.std.link.labels(family(fit), as.list(misc))
  # Among families, emmeans gives t tests to these two only.
  df <- if (family(fit)$family %in% c("gaussian", "Gamma")) test_df(fit) else peer_df(fit)
  # The note goes in the label of the df, since contrasts print that too. joint_tests() drops it.
  note <- approximation_note(tell_if_approximate(fit))
  label <- if (!is.null(note)) paste0("the fit's own\n", note)
  list(
    X = matrix_of_rows(fit, grid, trms, xlev), bhat = unname(fit$coefficients),
    nbasis = null_basis(fit), V = emmeans::.my.vcov(fit, vcov., ...),
    dffun = structure(function(k, dfargs) dfargs$df, mesg = label), dfargs = list(df = df),
    misc = misc, model.matrix = submodel_factor(fit)
  )
}

# For a submodel, emmeans regresses all columns on some of them, so any R with R'R = X'WX will do.
# It asks for this even if there is no submodel. A string in its place becomes a warning.
submodel_factor <- function(fit) {
  if (!emmeans::get_emm_option("enable.submodel")) {
    return(NULL)
  }
  # The inverse of the covariance spares a pass over the data.
  r_factor <- if (is_glm_fit(fit) && fit$se == "exact" && !anyNA(fit$coefficients)) {
    tryCatch(factor_of_inverse(fit$cov.unscaled), error = function(error) NULL)
  }
  tryCatch(
    structure(r_factor %||% exact_factors(fit)$root, assign = fit$assign),
    sketchfit_error = function(error) paste("`submodel` was ignored.", conditionMessage(error))
  )
}

# An orthonormal basis of the null space of X, or NA if no coefficient is aliased.
null_basis <- function(fit) {
  aliased <- is.na(fit$coefficients)
  if (any(aliased)) qr.Q(qr(null_directions(alias_rows(fit), aliased))) else matrix(NA)
}
