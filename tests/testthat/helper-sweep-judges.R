# The verdict on a regression of the sweep; see helper-sweep.R. Each check gives words for what is
# wrong, or NULL.

# The first of the warnings that has one of the `causes`, or NULL.
warning_of <- function(outcome, causes) {
  Find(function(warning) inherits(warning, paste0("sketchfit_warning_", causes)), outcome$warnings)
}

differs <- function(what, value, expected, tol = 1e-6, scale = abs(expected)) {
  if (length(value) != length(expected)) {
    return(paste(what, "has", length(value), "values for", length(expected)))
  }
  error <- abs(value - expected)
  if (!isTRUE(all(error <= tol * scale))) {
    worst <- which.max(replace(error / (scale + 1e-300), is.na(error), Inf))
    paste(what, "is", signif(value[worst], 7), "for", signif(expected[worst], 7))
  }
}

judge_regression <- function(model, outcome) {
  problem <- dense_problem(model)
  if (!is.null(problem)) problem <- without_infinite_levels(problem_rows(problem, problem$w > 0))
  # A constant response of 0 or 1 has an infinite intercept, and a warning of its own.
  is_all_extreme <- length(unique(problem$y)) == 1 && all(is_extreme(problem))
  causes <- c("convergence", "separation", "boundary", if (is_all_extreme) "response")
  doubt <- outcome$error %||% warning_of(outcome, causes)
  if (length(problem$y) == 0 || any(lengths(lapply(problem$clusters, unique)) < 2)) {
    return(verdict(if (is.null(doubt)) "silently wrong" else "warned", "there is nothing to fit"))
  }
  if (!is.null(doubt)) {
    return(judge_doubt(model, outcome$value, problem, doubt))
  }
  wrong <- check_fit(model, outcome, problem)
  if (length(wrong) > 0) verdict("silently wrong", wrong[1]) else verdict("right")
}

# The penalties at which a fit is judged: the chosen one first, then the ends of any path.
lambdas_of <- function(model, fit) {
  given <- if ("lambda" %in% names(model$args)) model$args$lambda %||% 1 else 0
  unique(c(fit[["lambda"]], range(fit[["path"]]$lambda %||% given)))
}

# A refusal, or a warning that the optimum was not reached, is right only if there is none to reach.
judge_doubt <- function(model, fit, problem, doubt) {
  for (lambda in lambdas_of(model, fit)) {
    penalised <- with_dense_penalty(problem, model$args, lambda)
    best <- reference_state(penalised)
    if (!is_clear_optimum(best)) {
      return(judge_perfect_rows(fit, without_perfect_rows(penalised), doubt))
    }
    # Without convexity the fit may have passed the reference's optimum, to somewhere lower.
    reached <- if (!is.null(fit) && !is_convex(model)) fitted_state(penalised, fit, lambda)
    if (isTRUE(reached$objective < best$objective - slack_at(best, 1e-6))) {
      return(verdict("warned"))
    }
  }
  verdict("failed", conditionMessage(doubt))
}

is_convex <- function(model) list(model$family) %in% convex_families

# If absorbed effects alone fit some rows perfectly, the state of glm() on the rest. Otherwise NULL.
without_perfect_rows <- function(problem) {
  if (length(problem$factors) > 0 && is_plain_problem(problem) && is_unrestricted(problem$family)) {
    limit <- descended(flat_state(problem))
    rest <- problem_rows(problem, !is_extreme(problem) | (limit$room %||% 0) > 1e-7)
    slopes <- function(x) intersect(independent_columns(x), which(!is_free_column(x)))
    if (length(rest$y) > 0 && identical(slopes(rest$x), slopes(problem$x))) {
      glm_state(problem_columns(rest, independent_columns(rest$x)))
    }
  }
}

# The coefficients are then finite, and must be those of the `rest`.
judge_perfect_rows <- function(fit, rest, doubt) {
  is_separation <- inherits(doubt, "sketchfit_warning_separation")
  if (!is_clear_optimum(rest)) {
    return(verdict("warned"))
  }
  if (!is_separation) {
    return(verdict("failed", conditionMessage(doubt)))
  }
  own <- !is_free_column(rest$problem$x)
  places <- match(colnames(rest$problem$x)[own], names(coef(fit)))
  errors <- sqrt(diag(curvature_at(rest)$bread))[own]
  unit <- errors * sqrt(slack_at(rest, 1) / length(rest$mu))
  wrong <- c(
    differs("a coefficient", coef(fit)[places], rest$b[own], 0.01, unit),
    differs("an unscaled error", sqrt(diag(fit$cov.unscaled))[places], errors, 0.01)
  )
  if (is.null(wrong)) verdict("warned") else verdict("silently wrong", "by perfect rows ", wrong[1])
}

# The state at the coefficients of a fit. Its absorbed effects join the offset.
fitted_state <- function(problem, fit, lambda) {
  if (length(problem$factors) > 0) {
    effects <- Map(`[`, absorbed_effects(fit), problem$factors)
    problem$offset <- problem$offset + unname(Reduce(`+`, effects))
  }
  is_chosen <- is.null(fit[["path"]]) || lambda == fit$lambda
  b <- unname((if (is_chosen) coef(fit) else coef(fit, lambda = lambda))[colnames(problem$x)])
  b[is.na(b)] <- 0
  # At the boundary of the valid means, rounding decides the side.
  nudged <- function(by) {
    problem$offset <- problem$offset + by * max(abs(problem$x) %*% abs(b) + abs(problem$offset))
    state_at(problem, b)
  }
  nudged(0) %||% nudged(1e-14) %||% nudged(-1e-14)
}

check_fit <- function(model, outcome, problem) {
  fit <- outcome$value
  b <- coef(fit)
  lambdas <- lambdas_of(model, fit)
  chosen <- with_dense_penalty(problem, model$args, lambdas[1])
  wrong <- check_columns(chosen, b)
  if (!is.null(wrong)) {
    return(wrong)
  }
  # Without aliased columns, redundant indicators, and the constants that a penalty holds at 0.
  origin <- if (any(is_free_column(problem$x))) problem$x[1, ] else 0
  is_idle <- rowSums(t(problem$x) != origin) == 0 & b[colnames(problem$x)] %in% 0
  kept <- colnames(problem$x) %in% names(b)[!is.na(b)] & !is_idle
  kept[independent_columns(problem$x[, is_free_column(problem$x), drop = FALSE])] <- TRUE
  state <- fitted_state(problem_columns(chosen, kept), fit, lambdas[1])
  if (identical(fit[["solver"]], "sketch")) {
    return(check_excess(fit, state))
  }
  utils::capture.output(print(summary(fit)))
  check_optimum(model, state, 1e-7) %||% c(
    check_rows(model, fit, state), check_errors(model, outcome, state),
    unlist(lapply(lambdas[-1], check_path_point, model, fit, problem))
  )
}

# The iterative solver takes the points of its own grid to 1e-5. Only the chosen fit has effects.
check_path_point <- function(lambda, model, fit, problem) {
  if (length(problem$factors) == 0) {
    state <- fitted_state(with_dense_penalty(problem, model$args, lambda), fit, lambda)
    tol <- if (fit$solver == "iterative") 1e-4 else 1e-7
    sprintf("at lambda = %g, %s", lambda, check_optimum(model, state, tol, must_settle = FALSE))
  }
}

# Near the tolerance, a column may count as aliased or not.
check_columns <- function(problem, b) {
  x <- sqrt(problem$w) * problem$x
  own <- !startsWith(colnames(x), "[")
  names <- colnames(x)[own]
  estimated <- names(b)[!is.na(b)]
  independent <- function(tol) intersect(colnames(x)[independent_columns(x, tol)], names)
  least <- independent(1e-6)
  most <- independent(1e-11)
  needed <- if (identical(least, most)) least
  if (!all(names %in% names(b)) || any(b[!names(b) %in% names] != 0)) {
    "the coefficients have other names"
  } else if (any(b[names] < problem$lower[own] | b[names] > problem$upper[own], na.rm = TRUE)) {
    "a coefficient is out of bounds"
  } else if (length(estimated) < length(least) || !all(needed %in% estimated)) {
    paste(setdiff(least, estimated)[1], "has no estimate")
  } else if (is_plain_problem(problem) && length(estimated) > length(most)) {
    paste(setdiff(estimated, most)[1], "is aliased, but has an estimate")
  }
}

# A sketch estimates its own excess, which at worst varies as chi-squared on one degree of freedom.
check_excess <- function(fit, state) {
  excess <- state$gap / (state$objective - state$gap)
  if (!isTRUE(excess <= 40 * fit$excess + 1e-9)) paste("the excess is", excess, "for", fit$excess)
}

# The gap of Fisher scoring can overstate what is left, so a fit is blamed only for a point that is
# really lower. Without convexity any local optimum will do.
check_optimum <- function(model, state, tol, must_settle = TRUE) {
  if (is.null(state)) {
    return("the coefficients give means that are not valid")
  }
  problem <- state$problem
  if (is_held(state)) {
    return(check_held(state, tol))
  }
  is_still <- is_settled(state, 0.3, 1e-13) # on the way to infinity, a step takes all the room
  others <- list(
    if (state$gap > slack_at(state, tol) || !is_still) descended(state),
    if (all(is_convex(model), is_plain_problem(problem))) glm_state(problem)
  )
  # Fisher scoring can also propose a long step from a minimum, which then leads nowhere.
  may_run_off <- any(is_extreme(problem), abs(others[[1]]$eta - state$eta) > 0.01)
  lowest <- min(state$objective, unlist(lapply(others, `[[`, "objective")))
  if (lowest < state$objective - slack_at(state, 10 * tol)) {
    sprintf("the objective is %.9g, and can be %.9g", state$objective, lowest)
  } else if (all(must_settle, !is_still, is_unrestricted(problem$family), may_run_off)) {
    "some means have not settled, as under separation"
  }
}

# Where R's links hold a mean back, only the score of a canonical link is still the model's.
check_held <- function(state, tol) {
  is_canonical <- isTRUE(all.equal(state$slope, state$problem$family$variance(state$mu)))
  best <- reference_state(state$problem)
  if (is_canonical && state$gap > slack_at(state, 10 * tol)) {
    "the score is not 0"
  } else if (is_clear_optimum(best) && best$objective < state$objective + slack_at(best, 1e-6)) {
    "an outcome is fitted as impossible, which it is not at the optimum"
  }
}

check_rows <- function(model, fit, state) {
  rows <- state$problem$rows
  size <- abs(state$mu) + mean(abs(state$problem$y))
  eta <- if (!is.null(fit$terms)) {
    predict(fit, model$data[rows, ])
  } else {
    offset <- if (!is.null(model$scope$o)) state$problem$offset
    predict(fit, model$scope$x[as.character(rows), , drop = FALSE], offset = offset)
  }
  c(
    differs("nobs()", nobs(fit), length(rows)),
    differs("a prediction", eta, state$eta, 1e-6, abs(state$eta) + size / abs(state$slope)),
    if (model$form != "chunks") {
      differs("a fitted value", fitted(fit)[state$problem$places], state$mu, 1e-6, size)
    },
    if (model$fitter != "sketch_ridge" && !is_held(state)) {
      differs("the deviance", deviance(fit), state$deviance, 1, slack_at(state, 1e-6))
    }
  )
}

# The degrees of freedom, the risk and the covariance, by dense formulas at the fit's estimates.
check_errors <- function(model, outcome, state) {
  fit <- outcome$value
  problem <- state$problem
  is_estimated <- any(fit[["solver"]] %in% c("iterative", "precondition"), fit[["probes"]] > 0)
  is_singular <- state$decomposition$rank < max(ncol(problem$x), 1)
  if (any(is_estimated, is_singular, is_bounded(problem), is_held(state))) {
    return(NULL)
  }
  curvature <- curvature_at(state)
  edf <- sum(curvature$leverage)
  risk <- check_risk(model, fit, state, curvature)
  if (model$fitter == "sketch_ridge") {
    df <- edf - sum(is_free_column(problem$x))
    return(c(differs("df", fit$df, df, curvature$tol, edf + 1), risk))
  }
  # A dependence among three factors may go unseen; see ?absorbed_effects.
  unseen <- if (length(problem$factors) > 2) max(fit$rank - ncol(problem$x), 0) else 0
  df <- length(state$mu) - edf - unseen
  has_errors <- df > 0.5 && is.null(c(fit[["no_errors"]], warning_of(outcome, "covariance")))
  c(
    differs("df.residual()", df.residual(fit), df, curvature$tol, edf + 1), risk,
    if (has_errors) check_covariance(model, fit, state, curvature, df)
  )
}

# Leaving each row out, by one Newton step. Leverages near 1 magnify rounding too much to compare.
check_risk <- function(model, fit, state, curvature) {
  problem <- state$problem
  h <- curvature$leverage
  if (identical(model$args$criterion, "gcv")) h <- mean(h)
  mu <- problem$family$linkinv(state$eta - state$residuals * h / (1 - h))
  risk <- sum(problem$family$dev.resids(problem$y, mu, problem$w)) / sum(problem$w)
  is_at_end <- is_share(problem$family) & pmin(mu, 1 - mu) < 1e-13
  is_tame <- all(h < 0.999, problem$family$validmu(mu), is.finite(risk), !is_at_end)
  has_risk <- model$fitter == "sketch_ridge" || NROW(fit[["path"]]) > 1
  if (has_risk && isTRUE(is_tame)) differs("the risk", fit$risk, risk, 10 * curvature$tol)
}

check_covariance <- function(model, fit, state, curvature, df) {
  problem <- state$problem
  pearson <- sum(state$weights * state$residuals^2) / df
  type <- model$args[["vcov"]]
  expected <- if (is.null(type)) {
    curvature$bread * if (problem$family$family %in% c("binomial", "poisson")) 1 else pearson
  } else {
    dense_sandwich(state, curvature, type, length(state$mu) - df, model$fitter == "sketch_glm")
  }
  # A robust variance can be 0 but for rounding and the solver's tolerance.
  noise <- diag(curvature$bread) * (1e-5 * pearson + 1e6 * state$rounding)
  own <- !startsWith(colnames(problem$x), "[")
  names <- colnames(problem$x)[own]
  scale <- tcrossprod(sqrt(abs(diag(expected)) + noise)[own])
  differs("a covariance", vcov(fit)[names, names], expected[own, own], curvature$tol, scale)
}
