# New data, read as the data of a fit were.

# The `design` and `offset` of new data for a fit, which holds a blueprint and its `call`. In the
# matrix form the new offset is an argument.
prediction_model <- function(fit, newdata, offset = NULL) {
  if (is_chunks(newdata)) {
    abort("newdata", "`newdata` must be in memory. Read one part at a time, and predict for that.")
  }
  if (is.null(fit$terms)) {
    design <- matching_design(newdata, fit$x_names, fit$n_features, fit[["measures"]])
    if (fit$intercept) design <- design_with_intercept(design)
    if (isTRUE(fit$has_offset) && is.null(offset)) {
      abort("newdata", "The fit has an offset, so `offset` must give one for `newdata`.")
    }
    return(list(design = design, offset = check_row_values(offset, design$n_rows, "offset")))
  }
  terms <- predictor_terms(fit$terms)
  newdata <- in_fitted_units(newdata, fit)
  frame <- prediction_frame(terms, fit$xlevels, newdata)
  if (is.null(offset)) {
    offset <- with_cause("newdata", "Cannot evaluate `offset` in `newdata`", {
      eval(call_for_new_rows(fit)$offset, newdata, environment(terms))
    })
  }
  if (!is.null(offset)) check_rows(offset, nrow(frame), "offset")
  offsets <- c(as.list(frame)[attr(terms, "offset")], if (!is.null(offset)) list(offset))
  design <- design_of_frame(frame, terms, fit$contrasts, "newdata")
  if (has_hashed_term(terms)) warn_of_new_features(fit, frame, design)
  list(design = design, offset = as.vector(Reduce(`+`, offsets)))
}

# New rows need the response only if it is part of an interaction.
predictor_terms <- function(terms) {
  terms <- without_response_term(terms)
  factors <- attr(terms, "factors")
  if (length(factors) > 0 && any(factors[1, ] > 0)) terms else delete.response(terms)
}

# Columns are matched by name where both sides have names, and otherwise by position.
columns_by_name <- function(newdata, wanted, cause) {
  given <- colnames(newdata)
  if (is.null(wanted) || is.null(given) || identical(given, wanted)) {
    return(newdata)
  }
  at <- match(make.unique(wanted), make.unique(given))
  if (anyNA(at)) {
    abort(cause, "`newdata` lacks the column ", ticked(utils::head(wanted[is.na(at)], 5)), ".")
  }
  if (is.data.frame(newdata)) as.data.frame(newdata)[at] else newdata[, at, drop = FALSE]
}

matching_design <- function(newdata, names, count, units = NULL) {
  if (is_plain_vector(newdata) && count > 1) newdata <- t(newdata)
  if (are_distinct_names(names)) newdata <- columns_by_name(newdata, names, "newdata")
  design <- as_design(newdata, "newdata")
  if (design$n_cols != count) {
    abort("newdata", "`newdata` must have ", count, " columns, but has ", design$n_cols, ".")
  }
  if (is.null(units)) design else as_design(columns_in_units(newdata, units), "newdata")
}

# The model frame of new data, with the bases and levels of the data that were fitted.
prediction_frame <- function(terms, xlevels, newdata, arg = "newdata") {
  frame <- with_cause("newdata", paste0("Cannot evaluate the formula in `", arg, "`"), {
    newdata <- frame_inputs(terms, newdata)$data
    plain_frame(model.frame(terms, newdata, na.action = na.pass))
  })
  for (name in intersect(names(xlevels), names(frame))) {
    frame[[name]] <- with_levels(frame[[name]], xlevels[[name]], name, arg)
  }
  classes <- attr(terms, "dataClasses")
  with_cause("newdata", paste0("`", arg, "` does not match the fit"), {
    .checkMFClasses(classes[!names(classes) %in% names(xlevels)], frame)
  })
  frame
}

with_levels <- function(x, levels, name, arg) {
  if (is.factor(x)) {
    codes <- match_labels(levels(x), levels)[x]
  } else {
    codes <- match_labels(as.character(x), levels)
  }
  new <- if (anyNA(codes)) unique(as.character(x[is.na(codes) & !is.na(x)]))
  if (length(new) > 0) abort_new_level(name, new, arg)
  structure(codes, levels = levels, class = "factor")
}

abort_new_level <- function(name, labels, arg) {
  abort(
    "new_level", ticked(name), " in `", arg, "` has a level that the fit has not seen: ",
    quoted(utils::head(labels, 5)), ". Drop those rows, or fit again with them."
  )
}
