# From a call to its model frame.

# The model frame of a call to a fitting function, as lm() would make it, with a column for each
# expression in `groups`. The terms of a fit remember those.
model_frame <- function(call, formula, data, env, groups = attr(formula, "groups")) {
  check_not_path(data)
  wanted <- call[c(1, match(c("subset", "weights", "offset"), names(call), 0))]
  wanted <- call_with_groups(wanted, groups)
  wanted[[1]] <- quote(stats::model.frame)
  formula <- with_cause("formula", "`formula` is not valid", as.formula(formula, env))
  formula <- with_hashed_in_scope(formula)
  wanted$formula <- quote(formula)
  wanted$na.action <- quote(stats::na.pass)
  if (!is.null(data)) wanted$data <- quote(data)
  check_labels_not_rounded(formula, data)
  data <- with_plain_numbers(data, identifier_names(formula, groups))
  frame <- with_cause("formula", "Cannot evaluate `formula` in `data`", {
    eval(wanted, frame_inputs(formula, data), env)
  })
  action <- if ("na.action" %in% names(call)) eval(call$na.action, env) else usual_na_action(data)
  with_factors(apply_na_action(plain_frame(frame), action))
}

# Data may have an attribute `na.action`. If it is numeric, it only lists rows removed earlier.
usual_na_action <- function(data) {
  own <- attr(data, "na.action")
  if (is.null(own) || mode(own) == "numeric") getOption("na.action") else own
}

# As in lm(), the response is no term by itself, though it may be part of an interaction.
without_response_term <- function(terms) {
  factors <- attr(terms, "factors")
  own <- if (length(factors) > 0) factors[1, ] > 0 & attr(terms, "order") == 1
  if (!any(own)) {
    return(terms)
  }
  structure(
    terms,
    factors = if (all(own)) integer() else factors[, !own, drop = FALSE],
    term.labels = attr(terms, "term.labels")[!own], order = attr(terms, "order")[!own]
  )
}

# na.omit() and `[` would take longer than a fit, so C does the usual actions on ordinary columns.
apply_na_action <- function(frame, action) {
  incomplete <- vapply(frame, function(x) anyNA(if (is.factor(x)) unclass(x) else x), NA)
  if (is.null(action) || !any(incomplete)) {
    return(frame)
  }
  with_cause("missing", "`na.action` refused the data", {
    action <- match.fun(action)
    if (identical(action, na.omit) || identical(action, na.exclude)) {
      kind <- if (identical(action, na.omit)) "omit" else "exclude"
      without_incomplete_rows(frame, incomplete, kind)
    } else {
      structure(action(frame), terms = attr(frame, "terms"))
    }
  })
}

# Text becomes factors, and factors lose their unused levels.
with_factors <- function(frame) {
  is_group <- is_group_column(names(frame))
  for (j in which(is_group & vapply(frame, function(x) is.character(x) && is.null(dim(x)), NA))) {
    frame[[j]] <- factor_of_labels(frame[[j]])
  }
  for (j in which(!is_group & vapply(frame, function(x) is.character(x) || is.factor(x), NA))) {
    x <- frame[[j]]
    if (is.character(x)) {
      frame[[j]] <- factor_of_text(x)
    } else if (any(tabulate(x, nlevels(x)) == 0)) {
      if (!is.null(attr(x, "contrasts"))) warn_contrasts_lost(names(frame)[j])
      frame[[j]] <- without_unused_levels(x)
    }
  }
  frame
}

warn_contrasts_lost <- function(name) {
  warn("contrasts", "The contrasts of ", ticked(name), " went with its unused levels.")
}
