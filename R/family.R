# What the package asks of a family object, and the response as the family reads it.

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

# The names of the link and distribution, if C has them, and otherwise "". The functions must be
# those of stats, since a custom family may reuse a name.
compiled_names <- function(family) {
  distribution <- sub("^quasi(binomial|poisson)$", "\\1", family$family)
  maker <- list(gaussian = gaussian, binomial = binomial, poisson = poisson, Gamma = Gamma)
  link <- tryCatch(make.link(family$link), error = function(error) NULL)
  built_in <- if (!is.null(link) && distribution %in% names(maker)) maker[[distribution]](link)
  is_same <- function(part) identical(family[[part]], built_in[[part]], ignore.environment = TRUE)
  if (all(vapply(c("linkinv", "mu.eta", "variance", "dev.resids"), is_same, NA))) {
    list(link = family$link, distribution = distribution)
  } else {
    list(link = "", distribution = "")
  }
}

# The dispersion, or NA if it is to be estimated. Since R 4.3 a family may state it.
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

# Whether a response can take a value that the mean only approaches, so that separation is possible.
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

# Runs the family's `initialize`. Returns `y`, the prior `weights`, the binomial `trials`,
# `mustart`, and as `doubt` whether the family warned. In memory it is kept as `prepared`.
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
