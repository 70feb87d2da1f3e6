# What sketch_glm() asks of a family object. The functions that return functions make the `build`
# and `summarise` of R/design-model.R, which may run on a worker and so enclose no data.

as_family <- function(family, env) {
  given <- family
  if (is.character(family) && length(family) == 1) family <- get0(family, env, mode = "function")
  if (is.function(family)) family <- with_cause("family", "`family` is not valid", family())
  parts <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")
  if (!inherits(family, "family") || !all(vapply(unclass(family)[parts], is.function, NA))) {
    abort_argument("family", "a family, such as binomial() or \"poisson\"", given, "family")
  }
  stated <- family[["dispersion"]]
  if (!is.null(stated) && !isTRUE(is.na(stated))) {
    check_number(stated, "family$dispersion", lower = 0, open = TRUE)
  }
  family
}

# The names by which C may know the link and the distribution. A family whose functions are not
# those of stats has none, whatever it calls itself.
compiled_names <- function(family) {
  distribution <- sub("^quasi(binomial|poisson)$", "\\1", family$family)
  maker <- list(gaussian = gaussian, binomial = binomial, poisson = poisson, Gamma = Gamma)
  link <- tryCatch(make.link(family$link), error = function(error) NULL)
  stock <- if (!is.null(link) && distribution %in% names(maker)) maker[[distribution]](link)
  is_stock <- function(part) identical(family[[part]], stock[[part]], ignore.environment = TRUE)
  if (all(vapply(c("linkinv", "mu.eta", "variance", "dev.resids"), is_stock, NA))) {
    list(link = family$link, distribution = distribution)
  } else {
    list(link = "", distribution = "")
  }
}

# NA if it is to be estimated. Since R 4.3 a family may state it.
fixed_dispersion <- function(family) {
  stated <- family[["dispersion"]]
  if (is_number(stated)) stated else if (has_counts(family)) 1 else NA
}

has_counts <- function(family) family$family %in% c("binomial", "poisson")

# Whether the family's aic() reads a dispersion from the deviance, and adds 2 for it.
aic_has_scale <- function(family) family$family %in% c("gaussian", "Gamma", "inverse.gaussian")

# Whether logLik() counts the dispersion as a parameter.
has_scale_parameter <- function(family) {
  if (is.null(family[["dispersion"]])) aic_has_scale(family) else is.na(family[["dispersion"]])
}

# Whether a response can lie where the mean cannot, so that a coefficient may be infinite.
can_separate <- function(family) {
  grepl("binomial|poisson", family$family, ignore.case = TRUE) ||
    isTRUE(family$varfun %in% c("mu", "mu(1-mu)"))
}

# Whether the deviance is known to be convex in the coefficients, so that it has only one minimum.
is_convex <- function(family) {
  links <- list(
    gaussian = "identity", binomial = c("logit", "probit", "cloglog", "log"),
    poisson = c("log", "identity", "sqrt"), Gamma = c("log", "inverse"),
    inverse.gaussian = "1/mu^2", `Negative Binomial` = "log"
  )
  family$link %in% links[[sub("^quasi(.)|[(].*", "\\1", family$family)]]
}

# The response as the family wants it: `y`, the prior `weights`, the binomial `trials`, a `mustart`
# for each row, and whether the family had a `doubt`. A model in memory keeps it as `prepared`.
glm_response <- function(model, family) {
  if (!is.null(model[["prepared"]])) {
    return(model[["prepared"]])
  }
  y <- response_values(model, family)
  weights <- if (is.null(model$weights)) rep(1, NROW(y)) else model$weights
  state <- list2env(parent = asNamespace("stats"), list(
    y = y, weights = weights, nobs = NROW(y), offset = model$offset, family = family,
    start = 0, etastart = NULL, mustart = NULL, doubt = FALSE
  ))
  doing <- paste0("`", model$y_arg, "` is not a valid response for the ", family$family, " family")
  withCallingHandlers(
    with_cause("response", doing, eval(family$initialize, state)),
    warning = function(warning) {
      state$doubt <- TRUE
      invokeRestart("muffleWarning")
    }
  )
  if (NCOL(state$y) != 1) abort("response", doing, ": it must have one column.")
  # poisson() does not look for fractions itself.
  list(
    y = as.double(state$y), weights = as.double(state$weights), trials = state$n,
    mustart = as.double(if (is.null(state$mustart)) state$y else state$mustart),
    doubt = state$doubt || (family$family == "poisson" && any(abs(y - round(y)) > 1e-7))
  )
}

response_values <- function(model, family) {
  y <- model$y
  is_binomial <- family$family %in% c("binomial", "quasibinomial")
  if (is.character(y) || is.factor(y)) {
    if (!is_binomial) {
      abort(
        "response", "`", model$y_arg, "` holds categories, which the ", family$family,
        " family cannot fit. Give numbers, or use family = binomial."
      )
    }
    y <- as.integer(as.factor(y)) > 1
  }
  y <- numeric_response(list(y = y, y_arg = model$y_arg))
  check_row_values(if (is.matrix(y)) rowSums(y) else y, NROW(y), model$y_arg)
  if (is_binomial && is.matrix(y) && any(y < 0)) {
    abort("response", "`", model$y_arg, "` has a negative count of successes or failures.")
  }
  y
}

offset_or_zero <- function(model) if (is.null(model$offset)) 0 else model$offset

is_valid_fit <- function(family, eta, mu) {
  (is.null(family$valideta) || isTRUE(family$valideta(eta))) &&
    (is.null(family$validmu) || isTRUE(family$validmu(mu)))
}

unit_deviances <- function(family, y, mu) {
  suppressWarnings(family$dev.resids(y, mu, rep(1, length(mu))))
}

# Whether the deviance lacks the slope -2 (y - mu) / V(mu), as that of quasi(variance = "mu^2") does
# at y = 0. It is tried by a central difference on about 100 rows, near each end of the way from
# their starting means to the mean of those.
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

# The predictors under the prior weights, and the responses that the `plan` of glm_problem() wants:
# each row's cell, for absorbed chunks; its guess, which is the link of its starting mean less the
# offset; y; and the offset.
glm_design_builder <- function(family, plan) {
  force(family)
  plan <- plan[c("by_score", "from_guess", "null_start")]
  function(model) {
    response <- glm_response(model, family)
    weights <- response$weights
    offset <- offset_or_zero(model)
    guess <- if (plan$from_guess) suppressWarnings(family$linkfun(response$mustart)) - offset
    if (!is.finite(sum(guess))) guess[!is.finite(guess)] <- plan$null_start
    design <- design_with_weights(model$design, if (any(weights != 1)) weights)
    design$family_terms <- family_terms(family, response$y, offset, weights > 0, plan$by_score)
    responses <- list(model[["cells"]], guess, response$y, model$offset)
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

# What is needed before the fit.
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

# With any fixed `effects` that the model holds.
glm_predictor <- function(model, coefficients) {
  if (!is.null(model[["effects"]])) {
    model$offset <- plus_effects(model$offset, model$factors, model$effects)
  }
  linear_predictor(model, coefficients)
}

# The fields of a glm that have a value for each row.
glm_rows <- function(model, family, coefficients) {
  response <- glm_response(model, family)
  eta <- glm_predictor(model, coefficients)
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
