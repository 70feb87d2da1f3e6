# What a family computes for each row. The functions that return functions make the `build` and
# `summarise` of R/design-model.R. Those may be sent to a worker, and so must hold no data.

# Whether the deviance's derivative differs from -2 (y - mu) / V(mu), as it does at y = 0 for
# quasi(variance = "mu^2"). This is tested by central differences on about 100 rows, at two points:
# near their starting means, and near the average of those.
has_false_deviance <- function(family, response) {
  rows <- if (!nzchar(compiled_names(family)$distribution)) which(response$weights > 0)
  if (length(rows) == 0) {
    return(FALSE)
  }
  y <- response$y[rows]
  rows <- rows[c(which.min(y), which.max(y), seq(1, length(y), length.out = 100))]
  y <- response$y[rows]
  start <- response$mustart[rows]
  agrees_at <- function(share) {
    shift <- share * (mean(start) - start)
    mu <- start + shift
    h <- shift / 1000
    change <- unit_deviances(family, y, mu + h) - unit_deviances(family, y, mu - h)
    expected <- -4 * h * (y - mu) / family$variance(mu)
    isTRUE(sum(abs(change - expected)) <= 1e-4 * sum(abs(expected)))
  }
  !agrees_at(0.01) || !agrees_at(0.9)
}

# For C to call: from X b to each row's deviance, score and working weight at a prior weight of 1.
# With `by_score`, the Pearson statistic stands in for the deviance.
family_terms <- function(family, y, offset, used, by_score) {
  function(product) {
    eta <- (product + offset)[used]
    terms <- matrix(0, length(product), 3)
    mu <- suppressWarnings(family$linkinv(eta))
    variance <- if (is_valid_fit(family, eta, mu)) family$variance(mu) else NaN
    if (isTRUE(all(variance > 0 & variance < Inf))) {
      slope <- family$mu.eta(eta)
      ratio <- slope / variance
      deviance <- if (by_score) (y[used] - mu)^2 / variance else unit_deviances(family, y[used], mu)
      terms[used, ] <- c(deviance, (y[used] - mu) * ratio, slope * ratio)
    } else {
      terms[] <- NaN
    }
    terms
  }
}

# Builds the design for C, weighted by the prior weights. Its response columns are, where needed:
# the row's combination of absorbed levels (for chunks), its starting linear predictor less the
# offset, y, and the offset.
glm_design_builder <- function(family, plan) {
  force(family)
  is_flat <- isTRUE(plan[["is_flat"]])
  plan <- plan[c("by_score", "from_guess", "null_start")]
  function(model) {
    response <- glm_response(model, family)
    weights <- response$weights
    offset <- offset_or_zero(model)
    guess <- if (plan$from_guess) suppressWarnings(family$linkfun(response$mustart)) - offset
    if (is_flat || !is.finite(sum(guess))) guess[is_flat | !is.finite(guess)] <- plan$null_start
    design <- design_with_weights(model$design, if (any(weights != 1)) weights)
    design$family_terms <- family_terms(family, response$y, offset, weights > 0, plan$by_score)
    responses <- list(model[["combination"]], guess, response$y, model$offset)
    design_with_responses(design, Filter(Negate(is.null), responses), model$y_arg)
  }
}

# A family's checks are slow, so they run once: for chunks, in the pass that fills the cache.
with_prepared_response <- function(model, family) {
  if (is_streamed(model$design)) {
    model$prepare_with(response_preparer(family))
  } else {
    model$prepared <- glm_response(model, family)
  }
  model
}

response_preparer <- function(family) {
  force(family)
  function(model) glm_response(model, family)
}

# The totals of the response that glm_problem() needs.
response_summer <- function(family) {
  force(family)
  function(model) {
    response <- glm_response(model, family)
    weights <- response$weights
    c(
      n_rows = length(weights), n_obs = sum(weights > 0), weight = sum(weights),
      y = sum(weights * response$y), offsets = !is.null(model$offset),
      mustart = sum(weights * response$mustart), offset = sum(weights * offset_or_zero(model)),
      not_binary = sum(response$y != 0 & response$y != 1),
      doubts = response$doubt, false_deviances = has_false_deviance(family, response)
    )
  }
}

# The fields of a glm that have a value for each row.
glm_rows <- function(model, family, coefficients) {
  response <- glm_response(model, family)
  eta <- linear_predictor(model, coefficients)
  mu <- family$linkinv(eta)
  slope <- family$mu.eta(eta)
  working <- response$weights * slope^2 / family$variance(mu)
  working[response$weights == 0] <- 0
  rows <- list(
    residuals = (response$y - mu) / slope, fitted.values = mu, linear.predictors = eta,
    weights = working, prior.weights = response$weights, y = response$y
  )
  if (is.null(names(eta))) rows else lapply(rows, setNames, names(eta))
}

# The deviance, the Pearson statistic, and the AIC without its penalty. A family with a scale
# parameter reads the dispersion from the deviance and adds 2, so each chunk is given its share of
# the whole `deviance`.
likelihood_summer <- function(family, coefficients, deviance, totals) {
  force(list(family, coefficients, deviance, totals))
  function(model) {
    rows <- if (is.null(model[["rows"]])) glm_rows(model, family, coefficients) else model[["rows"]]
    response <- glm_response(model, family)
    used <- which(response$weights > 0)
    if (length(used) == 0) {
      return(c(deviance = 0, pearson = 0, aic = 0))
    }
    of_used <- if (length(used) == length(response$y)) unname else function(x) unname(x)[used]
    y <- of_used(response$y)
    mu <- of_used(rows$fitted.values)
    weights <- of_used(response$weights)
    by_count <- family$family == "gaussian"
    share <- if (by_count) length(y) / totals[["n_obs"]] else sum(weights) / totals[["weight"]]
    aic <- if (family$family == "poisson" && totals[["doubts"]] > 0) {
      # dpois() would warn of each fraction, and give it no likelihood at all.
      -2 * sum(weights * (y * log(mu) - mu - lgamma(y + 1)))
    } else if (is.function(family$aic)) {
      suppressWarnings(family$aic(y, of_used(response$trials), mu, weights, share * deviance))
    }
    if (!is.null(aic) && aic_has_scale(family)) aic <- aic - 2
    c(
      deviance = sum(family$dev.resids(y, mu, weights)),
      pearson = sum(of_used(rows$weights * rows$residuals^2)),
      aic = aic %||% NA
    )
  }
}

is_valid_fit <- function(family, eta, mu) {
  (is.null(family$valideta) || isTRUE(family$valideta(eta))) &&
    (is.null(family$validmu) || isTRUE(family$validmu(mu)))
}

unit_deviances <- function(family, y, mu) {
  suppressWarnings(family$dev.resids(y, mu, rep(1, length(mu))))
}
