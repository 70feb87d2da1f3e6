# The warnings of R/ridge-doubts.R, for a penalised GLM.

# `fit` with the `link_range` that predict() checks. `fit` is a promise, so that its warning of
# separation, which blames the predictors, can be held back if the response is at fault.
with_response_checks <- function(model, fit) {
  separation <- NULL
  withCallingHandlers(fit, sketchfit_warning_separation = function(warning) {
    separation <<- warning
    invokeRestart("muffleWarning")
  })
  ends <- model_sums(model, range_summer(fit$family, fit$coefficients), pmax)
  fit$link_range <- c(-1, 1) * unname(ends[c("link1", "link2")])
  # Without an intercept, or with an offset, the columns still have something to fit.
  is_idle <- fit$separated || (fit$intercept && ends[["offset"]] == 0)
  if (-ends[["y1"]] == ends[["y2"]] && is_idle) {
    fit$constant_response <- TRUE
    warn_of_constant_response(model$y_arg, fit$separated)
  } else if (!is.null(separation)) {
    warning(separation)
  }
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

# Rows of a few factors repeat by chance, and then differ in their responses as any others do.
# Copies do not differ. They matter if they hold much of the error, and the fit is flexible enough
# to learn single rows.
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
