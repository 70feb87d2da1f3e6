# Levels whose fixed effect is infinite. If all responses of a level lie at a bound that the mean
# only approaches, such as 0 under a log link, its effect is infinite and its rows fit perfectly
# whatever the coefficients are. Dropping those rows can leave other levels in the same state.

# Each `value` of the response that only an infinite linear predictor gives, and that `limit`.
mean_bounds <- function(family) {
  values <- if (can_separate(family)) c(0, 1)
  limits <- vapply(values, function(y) or_null(family$linkfun(y)) %||% NA_real_, 0)
  list(value = values[is.infinite(limits)], limit = limits[is.infinite(limits)])
}

# Finds those levels. Returns the `factors`, the `links` among the levels that are kept, the count
# of `dropped_rows`, and `limits`: for each level -Inf, Inf, or 0 if its effect is finite. For
# chunks the factors have an entry for each combination of levels, listed in `keys`.
survey_levels <- function(model, family, terms) {
  bounds <- mean_bounds(family)
  if (is_streamed(model$design)) {
    tables <- model_sums(model, bound_summer(family, bounds$value, terms), collect_sums)
    table <- merged(tables, merge_sums)
    factors <- groupings_of(terms, table$keys)
    counts <- table$sums[, 1]
    inside <- asplit(table$sums[, -1, drop = FALSE] > 0, 2)
  } else {
    table <- NULL
    factors <- model[["factors"]] %||% groupings_of(terms, model$group_values)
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
    terms = terms, factors = factors, keys = table$keys,
    links = factor_links(factors, found$used), limits = found$limits,
    dropped_rows = sum(counts) - sum(found$used)
  )
}

# For each combination of levels, counts the rows with weight, and those of them off each bound.
bound_summer <- function(family, bounds, terms) {
  force(list(family, bounds, terms))
  function(model) {
    response <- glm_response(model, family)
    counted <- as_design(cbind(1, outer(response$y, bounds, `!=`)))
    list(sums_table(counted, as.double(response$weights > 0), absorbed_values(model, terms)))
  }
}

# `used` is 0 for rows that do not count, and `inside` marks for each bound the rows not at it. With
# one bound, a dropped row cannot be what kept another level finite, so one round is enough.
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

# A function that gives a model its `factors`, and a chunk each row's `combination` of levels. Rows
# at a limit, or that one of the `escapes` fits perfectly, are `dropped`: they get weight 0. An
# unknown combination means that the data have changed, as a checksum reports later.
level_finder <- function(family, levels, is_chunked) {
  force(list(family, is_chunked))
  levels <- levels[c("factors", "keys", "limits", if (!is.null(levels$escapes)) "escapes")]
  function(model) {
    model$factors <- levels$factors
    if (is_chunked) {
      at <- match_keys(model$group_values[names(levels$keys)], levels$keys)
      model$combination <- replace(at, is.na(at), 1L)
      model$factors <- lapply(levels$factors, function(factor) {
        list(codes = factor$codes[model$combination], n_levels = factor$n_levels)
      })
    }
    model$prepared <- glm_response(model, family)
    if (any(unlist(levels$limits, use.names = FALSE) != 0)) {
      model <- without_rows(model, is_at_limit(model$factors, levels$limits))
    }
    for (escape in levels$escapes) {
      model <- without_rows(model, moved_rows(model, family, escape)$perfect)
    }
    model
  }
}

without_rows <- function(model, marked) {
  rows <- which(marked & model$prepared$weights > 0)
  model$dropped <- c(model[["dropped"]], rows)
  model$prepared$weights[rows] <- 0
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

# The model's `rows`, with an infinite linear predictor for those that were dropped. Other rows of
# weight 0 get one too, or NA, if the effect of one of their levels is infinite or unknown.
rows_at_limits <- function(model, family, absorbed) {
  rows <- model$rows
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

# A step changes the linear predictor of a separated row by 0.1 or more, according to the link.
least_move <- 0.01

# Classifies the rows with weight that the step `escape` moves. `perfect` rows move towards the
# bound at which they lie, and `others` lie at no bound. `pushed` rows are moved by X b.
moved_rows <- function(model, family, escape) {
  by_predictors <- drop(design_multiply(model$design, escape$coefficients))
  change <- plus_effects(by_predictors, model$factors, escape$effects)
  bounds <- mean_bounds(family)
  way <- sign(bounds$limit)[match(model$prepared$y, bounds$value)]
  used <- model$prepared$weights > 0
  moves <- used & abs(change) > least_move
  list(
    perfect = moves & (sign(change) == way) %in% TRUE, others = moves & is.na(way),
    pushed = used & abs(by_predictors) > least_move
  )
}

describe_perfect <- function(absorbed) {
  columns <- absorbed[["separating"]]
  paste0(
    "The factors ", if (length(columns) > 0) paste0("and ", ticked(columns), " "), "together fit ",
    format_count(absorbed$perfect_rows), " of the rows perfectly, so some ",
    if (length(columns) > 0) "coefficients" else "effects", " are really infinite.",
    if (isTRUE(absorbed[["perfect_dropped"]])) " Those rows are dropped."
  )
}
