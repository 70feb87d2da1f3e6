# Levels whose effect is infinite. If all responses of a level lie at a bound that the mean reaches
# only in the limit, such as 0 under a log link, its effect goes there, and its rows then fit
# perfectly whatever the coefficients are. Dropping them can leave other levels in the same state.

# Each `value` of the response that only an infinite linear predictor gives, and that `limit`.
mean_bounds <- function(family) {
  values <- if (can_separate(family)) c(0, 1)
  limits <- vapply(values, function(y) or_null(family$linkfun(y)) %||% NA_real_, 0)
  list(value = values[is.infinite(limits)], limit = limits[is.infinite(limits)])
}

key_names <- function(factors) lapply(factors, function(factor) names(factor$keys))

# The `factors` of the rows, or for chunks of their cells; the `links` of those that are kept; the
# count of `dropped_rows`; and for each level its entry in `limits`: 0 unless its effect is
# infinite.
survey_levels <- function(model, family, terms) {
  bounds <- mean_bounds(family)
  if (is_streamed(model$design)) {
    pile <- model_sums(model, bound_summer(family, bounds$value, terms), pile_up_sums)
    table <- merged(pile, merge_sums)
    factors <- groupings_of(terms, table$keys)
    counts <- table$sums[, 1]
    inside <- asplit(table$sums[, -1, drop = FALSE] > 0, 2)
  } else {
    factors <- groupings_of(terms, model$group_values)
    counts <- sign(model$prepared$weights)
    inside <- lapply(bounds$value, `!=`, model$prepared$y)
  }
  if (sum(counts) == 0) abort_no_weight()
  found <- infinite_levels(factors, counts, inside, bounds$limit)
  if (sum(found$used) == 0) {
    abort(
      "degenerate", "Every row is in a level of `absorb` whose responses are all the same, so the ",
      "factors fit the data perfectly and there is nothing to estimate. Absorb fewer factors."
    )
  }
  list(
    factors = factors, links = factor_links(factors, found$used), limits = found$limits,
    dropped_rows = sum(counts) - sum(found$used)
  )
}

# For each cell, the rows with weight, and how many of them are off each bound.
bound_summer <- function(family, bounds, terms) {
  force(list(family, bounds, terms))
  function(model) {
    response <- glm_response(model, family)
    counted <- as_design(cbind(1, outer(response$y, bounds, `!=`)))
    list(sums_table(counted, as.double(response$weights > 0), absorbed_values(model, terms)))
  }
}

# `used` is 0 for rows that do not count, and `inside` marks for each bound those that are off it.
# With one bound, dropped rows never kept another level finite, so one round is enough.
infinite_levels <- function(factors, used, inside, limit) {
  limits <- lapply(factors, function(factor) numeric(factor$n_levels))
  repeat {
    before <- limits
    present <- lapply(factors, has_weight, used)
    for (side in seq_along(limit)) {
      held <- lapply(factors, has_weight, used * inside[[side]])
      limits <- Map(replace, limits, Map(`>`, present, held), limit[side])
    }
    if (identical(limits, before)) break
    used <- used * !is_at_limit(factors, limits)
    if (length(limit) < 2) break
  }
  list(used = used, limits = limits)
}

# For each row, whether any of its levels has an infinite effect.
is_at_limit <- function(factors, limits) plus_effects(NULL, factors, lapply(limits, abs)) > 0

# `model` has its `factors`, and `levels` the `limits`.
without_dropped_rows <- function(model, family, levels) {
  model$prepared <- glm_response(model, family)
  if (any(unlist(levels$limits, use.names = FALSE) != 0)) {
    rows <- which(is_at_limit(model$factors, levels$limits))
    model$dropped <- rows[model$prepared$weights[rows] > 0]
    model$prepared$weights[model$dropped] <- 0
  }
  model
}

with_infinite_effects <- function(absorbed, levels) {
  for (k in seq_along(absorbed$factors)) {
    infinite <- levels$limits[[k]] != 0
    absorbed$factors[[k]]$effects[infinite] <- levels$limits[[k]][infinite]
  }
  absorbed$dropped_levels <- vapply(levels$limits, function(limits) sum(limits != 0), 0)
  absorbed$dropped_rows <- levels$dropped_rows
  absorbed
}

warn_perfect_rows <- function(count) {
  warn(
    "separation", describe_perfect(count), " The coefficients hold, but absorbed_effects() and ",
    "predictions for the levels of those rows do not."
  )
}

# The result of glm_rows(), with the rows that were dropped at their limits. Other rows without
# weight have the limit or the unknown effect of their levels, if there is one.
rows_at_limits <- function(model, family, coefficients, absorbed) {
  rows <- glm_rows(model, family, coefficients)
  idle <- which(model$prepared$weights == 0)
  if (length(idle) == 0) {
    return(rows)
  }
  codes <- lapply(model$factors, function(factor) factor$codes[idle])
  effects <- sum_of_effects(absorbed$factors, codes)
  rows$linear.predictors[idle[!is.finite(effects)]] <- effects[!is.finite(effects)]
  bounds <- mean_bounds(family)
  y <- model$prepared$y
  rows$linear.predictors[model$dropped] <- bounds$limit[match(y[model$dropped], bounds$value)]
  eta <- rows$linear.predictors[idle]
  rows$fitted.values[idle] <- family$linkinv(eta)
  rows$residuals[idle] <- (y[idle] - rows$fitted.values[idle]) / family$mu.eta(eta)
  rows
}
