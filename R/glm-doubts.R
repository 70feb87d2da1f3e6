# The warnings about a GLM: its response, its convergence, and doubtful penalised fits.

warn_about_response <- function(y_arg, family) {
  warn(
    "response", "`", y_arg, "`", if (has_counts(family)) {
      paste0(
        " has counts that are not whole numbers. The coefficients hold, but the likelihood, the ",
        "AIC and classical standard errors do not. Use family = quasi", family$family,
        ", or `vcov`."
      )
    } else {
      paste0(" drew a warning from the ", family$family, " family. Check its values.")
    }
  )
}

warn_about_status <- function(fit, model, solution) {
  absorbed <- fit[["absorbed"]]
  if (isTRUE(absorbed$perfect_rows > 0) && solution$status != "separated") {
    warn_perfect_rows(absorbed)
  }
  if (isTRUE(fit[["constant_response"]])) warn_of_constant_response(model$y_arg, fit$separated)
  switch(solution$status,
    separated = if (is.null(fit[["constant_response"]])) {
      warn_of_separation(escaping_columns(model, solution$escape))
    },
    boundary = warn(
      "boundary", "The fit stopped at the boundary of the valid means, where standard errors do ",
      "not hold. Use a link that keeps the means in range."
    ),
    stalled = warn(
      "convergence",
      "The fit did not converge: after ", fit$iter, " iterations no step lowers the ",
      "objective. Raise `tol`, or check that the functions of `family` agree with each other."
    ),
    max_iter = warn(
      "convergence", "The fit did not converge in ", format_count(fit$iter), " iterations. ",
      "Raise `max_iter`", if (fit$method != "none") ", `size`", " or `tol`."
    )
  )
}

warn_of_separation <- function(columns) {
  if (length(columns) == 0) {
    warn(
      "separation", "The data show separation: the intercept or the fixed effects fit part of the ",
      "response perfectly, so they are infinite. Check that the response varies in each group."
    )
  } else {
    warn(
      "separation", "The data show separation: part of the response is fitted perfectly by ",
      ticked(utils::head(columns, 5)), if (length(columns) > 5) " and others", ". Their ",
      "coefficients are infinite, so the estimates and standard errors given for them mean ",
      "nothing. Drop those predictors, or penalise them with `lambda` above 0."
    )
  }
}

# The columns that cause separation. `escape` is a step towards the infinite optimum, and a column
# is named if its own part of that step moves the linear predictor noticeably.
escaping_columns <- function(model, escape) {
  design <- typical_design(model)
  if (design$n_cols == design$intercept) {
    return(character())
  }
  parts <- abs(escape) * sqrt(model_sums(model, column_squares))
  if (design$intercept) parts[1] <- 0
  design_names(design)[parts > max(1e-3 * max(parts), least_move)]
}

column_squares <- function(model) {
  design <- replace(model$design, c("root_weights", "n_responses"), list(NULL, model$design$n_cols))
  moments <- .Call(ffi_response_moments, runtime(), design)
  moments$squares + moments$weight * moments$mean^2
}

# Adds the `link_range` against which predict() checks new rows, and marks a `constant_response`.
with_response_range <- function(fit, model) {
  ends <- model_sums(model, range_summer(fit$family, fit$coefficients), pmax)
  fit$link_range <- c(-1, 1) * unname(ends[c("link1", "link2")])
  # Without an intercept, or with an offset, the columns still have something to fit.
  is_idle <- fit$separated || (fit$df.null < fit$nobs && ends[["offset"]] == 0)
  if (-ends[["y1"]] == ends[["y2"]] && is_idle) fit$constant_response <- TRUE
  fit
}

# Lower ends are negated, so that pmax() merges chunks. The starting means stand for the response
# on the scale of the link, where the response itself may be infinite.
range_summer <- function(family, coefficients) {
  force(list(family, coefficients))
  function(model) {
    response <- glm_response(model, family)
    ends <- function(x) {
      x <- x[response$weights > 0 & is.finite(x)]
      c(-min(x, Inf), max(x, -Inf))
    }
    eta <- model[["rows"]]$linear.predictors %||% linear_predictor(model, coefficients)
    start <- suppressWarnings(family$linkfun(response$mustart))
    offset <- offset_or_zero(model)
    link <- pmax(ends(eta - offset), ends(start - offset))
    c(y = ends(response$y), link = link, offset = any(offset != 0))
  }
}

warn_if_wild_link <- function(fit, eta, offset) {
  if (!is.null(fit[["link_range"]])) {
    warn_if_wild(fit$link_range, eta, offset, "the data on the scale of the link")
  }
}

# Warns of duplicated rows, which make leave-one-out too optimistic. Rows with equal predictors
# count as copies only if their responses agree too, since factors repeat by chance. Copies matter
# if they hold much of the error, and the fit is flexible enough to learn single rows.
warn_if_rows_copied <- function(fit, model) {
  if (is_streamed(model$design) || 200 * fit$edf < fit$nobs) {
    return()
  }
  used <- fit$prior.weights > 0
  group <- equal_rows(model$design, fit$coefficients)[used]
  y <- fit$y[used]
  is_repeated <- tabulate(group)[group] > 1
  errors <- (y - fit$fitted.values[used])^2
  in_repeats <- sum(errors[is_repeated])
  between_repeats <- sum((y - y[match(group, group)])^2)
  n_distinct <- sum(!duplicated(group))
  are_copies <- between_repeats < 0.05 * in_repeats && in_repeats > 0.1 * sum(errors)
  if (are_copies && 20 * fit$edf > n_distinct && n_distinct < 0.9 * fit$nobs) {
    warn_of_repeats(
      "Only ", format_count(n_distinct), " of the ", format_count(fit$nobs), " rows are distinct. ",
      "A row that is left out is predicted by its copies, so the risk and `lambda` are too low."
    )
  }
}

warn_perfect_rows <- function(absorbed) {
  warn(
    "separation", describe_perfect(absorbed), if (length(absorbed[["separating"]]) > 0) {
      " A column that the other rows cannot estimate has NA, and the other coefficients hold."
    } else {
      " The coefficients hold, but the effects and predictions of those rows' levels do not."
    }
  )
}
