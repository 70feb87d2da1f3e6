# Warnings that a ridge fit, or its estimate of risk, cannot be trusted.

warn_of_doubts <- function(solved, best, plan) {
  warn_unless_converged(solved, plan)
  if (plan$refit) warn_of_refit(solved, best, plan)
  if (solved$length_ratio > 1e6) {
    warn(
      "scale", "The spreads of the columns differ by a factor of ", signif(solved$length_ratio, 2),
      ", so the narrowest may be lost to rounding. Rescale them, or use standardize = TRUE."
    )
  }
  if (isTRUE(sqrt(solved$null_risk) <= 4 * .Machine$double.eps * abs(solved$y_center))) {
    return(warn_of_constant_response(solved$response_arg))
  }
  warn_of_tuning(solved, best, plan)
  if (!is.null(solved$overruled)) {
    warn_if_unsteady(solved[["final"]] %||% solved, chosen_row(solved))
  }
}

warn_of_tuning <- function(solved, best, plan) {
  risk <- solved$path[[tuned_risk(plan)]]
  if (!is.null(solved[["n_distinct"]])) {
    warn_of_repeats(
      "Repeated rows make GCV fall to 0 as the fit interpolates, so it cannot be trusted. ",
      "The fit was tuned on the ", format_count(solved$n_distinct), " distinct rows, and its ",
      "risk is that of a row unlike them."
    )
  } else if (interpolates_repeats(solved, plan) && has_vanishing_risk(risk[best], solved)) {
    warn_of_repeats(
      "The estimate of risk falls to 0 as the fit interpolates, and cannot be trusted. ",
      "Repeated rows do this."
    )
  } else if (is.null(plan$lambda) && plan$method != "none" && stops_far_short(solved$path)) {
    warn(
      "edge", "The sketch is too small for the best penalty, so the fit may have much more error ",
      "than unsketched ridge. Raise `size` from ", format_count(plan$size),
      ", or use method = \"none\"."
    )
  } else if (length(risk) > 1) {
    warn_at_edge(risk, best, plan)
  }
}

# Whether the unsketched risk is still falling fast at the path's smallest mu: whether it is over a
# tenth higher at twice that mu. If it is flatter, a larger sketch would gain little.
stops_far_short <- function(path) {
  known <- path[!is.na(path$risk_unsketched + path$mu), ]
  if (!stops_short(known)) {
    return(FALSE)
  }
  at_twice <- approx(known$mu, known$risk_unsketched, 2 * known$mu[1], rule = 2, ties = mean)$y
  at_twice > 1.1 * known$risk_unsketched[1]
}

warn_of_repeats <- function(...) {
  warn("risk", ..., " Merge the copies, with their count as the weight.")
}

warn_of_constant_response <- function(arg, is_infinite = FALSE) {
  warn(
    "response", "The response `", arg, "` is constant, so the predictors have nothing to explain",
    if (is_infinite) ", and the intercept is infinite", ". Check it, and the rows that were chosen."
  )
}

warn_of_refit <- function(solved, best, plan) {
  warn_unless_converged(solved$final, plan)
  sound <- without_noisy_minimum(solved$path, plan$ensemble, solved$n_obs)
  if (plan$plain_gcv && is.na(sound$risk_unsketched[best])) {
    warn(
      "edge", "`refit` chose a `lambda` so small that the unsketched risk there is mostly noise. ",
      "Use criterion = \"auto\", which avoids those, or a larger `ensemble`."
    )
  }
}

# Data on which GCV fails often have heavy tails too. Warns if the risk's standard error is over 20%
# of the risk, and over twice what normal errors would give.
warn_if_unsteady <- function(solved, chosen) {
  fourth <- solved$fourth[match(chosen$lambda, solved$lambda)]
  share <- sqrt(max(fourth / (chosen$risk * solved$total_weight)^2 - 1 / solved$n_obs, 0))
  if (isTRUE(share > max(0.2, 2 * sqrt(2 / solved$n_obs)))) {
    warn(
      "uncertain", "A few rows hold most of the estimated risk, whose standard error is ",
      round(100 * share), "% of it. The mean squared error on new data may be far from it, though ",
      "intervals still cover. Look for extreme rows, or transform skewed columns."
    )
  }
}

warn_unless_converged <- function(solved, plan) {
  if (!solved$converged) {
    warn(
      "convergence", "The iterative solver did not reach `tol` at the smallest `lambda` in ",
      format_count(plan$max_iter), " steps. Raise `max_iter`, or give larger values of `lambda`."
    )
  }
}

# Wide data have a lower rank than their shape allows only if their rows depend on each other. The
# iterative solver does not know the rank.
interpolates_repeats <- function(solved, plan) {
  n <- solved$n_obs - plan$intercept
  rank <- if (plan$iterative) solved$path$df[1] / 0.95 else solved$rank
  plan$n_features >= n && rank < min(n, plan$size) && solved$null_risk > 0
}

warn_at_edge <- function(risk, best, plan) {
  known <- which(!is.na(risk))
  if (length(known) == 0) {
    return(warn("risk", "No `lambda` has an estimate of risk, so the largest was chosen."))
  }
  if (!best %in% range(known)) {
    return()
  }
  upper <- best == length(risk)
  advice <- if (!is.null(plan$lambda)) {
    "Widen `lambda`, or leave it out."
  } else if (upper) {
    "The columns seem to tell nothing about the response."
  } else if (plan$method == "none") {
    "These data seem to need no penalty."
  } else {
    "The sketch alone may be too much of a penalty: try a larger `size`, or method = \"none\"."
  }
  end <- if (upper) "largest" else "smallest"
  warn("edge", "The best `lambda` is the ", end, " tried. ", advice)
}

# Had a column been scaled without the row that dominates it, that row would add its odds times the
# squared standardised coefficient to the risk. The odds, `dominance`, are that row's part of the
# column's variance over the other rows' part. New data have such rows just as often.
warn_if_dominated <- function(solved, coefficients, fit) {
  dominated <- which(solved$dominance > 9)
  slopes <- coefficients[fit$intercept + dominated] / solved$scale[dominated]
  added <- solved$dominance[dominated] * slopes^2
  if (isTRUE(sum(added) > max(fit$risk, 1e-12 * fit$null_risk))) {
    worst <- predictor_names(fit$x_names, fit$n_features, FALSE)[dominated[which.max(added)]]
    warn(
      "outliers", "One row holds over 90% of the variance of ", ticked(worst),
      if (length(dominated) > 1) paste0(" (one of ", length(dominated), " such columns)"),
      ", so the error on new data may be far above the estimate of risk. Transform or drop those ",
      "columns, or use standardize = FALSE if all columns share a unit."
    )
  }
}

range_with_weight <- function(y, weights) range(if (is.null(weights)) y else y[weights > 0])

# The range of the response less its offset. If the fit has neither kept it nor can recover it from
# its residuals, take the expected range of as many normal values.
response_range <- function(fit, has_offset) {
  if (!is.null(fit$y_range)) {
    fit$y_range
  } else if (!is.null(fit$residuals) && !has_offset) {
    range_with_weight(fit$fitted.values + fit$residuals, fit$weights)
  } else {
    fit$y_center + c(-1, 1) * sqrt(2 * log(fit$n_obs + 1) * fit$null_risk)
  }
}

# `ends` is the range of `what`, less any offset.
warn_if_wild <- function(ends, prediction, offset, what = "the response") {
  margin <- diff(ends)
  values <- as.matrix(prediction - (offset %||% 0))
  wild <- which(rowSums(values < ends[1] - margin | values > ends[2] + margin) > 0)
  if (length(wild) > 0 && margin > 1e-12 * max(abs(ends))) {
    warn(
      "extrapolation", "The prediction is far outside the range of ", what, " (about ",
      signif(ends[1], 3), " to ", signif(ends[2], 3), if (!is.null(offset)) " without the offset",
      ") for ", format_count(length(wild)), " of ", format_count(nrow(values)), " rows of ",
      "`newdata`, first in row ", wild[1], ". The fit's risk and intervals do not hold for such ",
      "rows. Check them for extreme values."
    )
  }
}
