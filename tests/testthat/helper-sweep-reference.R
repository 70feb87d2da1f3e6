# What the sweep holds a fit to: glm(), the conditions for an optimum, and dense covariances. All
# take a problem of helper-sweep-problem.R.

# The state at the coefficients `b`, or NULL if a mean is not valid. It has the `step` of Fisher
# scoring among those that no bound holds, and the `gap` by which that should lower the objective.
# `room` is each mean's distance from the end of its range, and `moving` the step's share of that.
state_at <- function(problem, b) {
  family <- problem$family
  eta <- drop(problem$x %*% b) + problem$offset
  mu <- family$linkinv(eta)
  slope <- family$mu.eta(eta)
  weights <- problem$w * slope * (slope / family$variance(mu))
  deviance <- sum(family$dev.resids(problem$y, mu, problem$w))
  is_valid <- family$valideta(eta) && family$validmu(mu) && all(weights > 0)
  if (!isTRUE(is_valid) || !all(is.finite(c(weights, deviance)))) {
    return(NULL)
  }
  residuals <- (problem$y - mu) / slope
  a <- rbind(sqrt(weights) * problem$x, problem$root)
  target <- c(sqrt(weights) * residuals, -problem$root %*% b)
  pull <- drop(crossprod(a, target))
  free <- !(b <= problem$lower & pull <= 0) & !(b >= problem$upper & pull >= 0)
  decomposition <- qr(a[, free, drop = FALSE], tol = 1e-11)
  step <- replace(0 * b, free, qr.coef(decomposition, target))
  step[is.na(step)] <- 0
  # Rounding hides a column of vanishing weights from the joint step, but not from one of its own.
  alone <- free * abs(pull) / pmax(colSums(a^2), 1e-300)
  change <- pmax(abs(drop(problem$x %*% step)), drop(abs(problem$x) %*% alone))
  room <- if (is_share(family)) pmin(mu, 1 - mu) else abs(mu) + if (is_linear(family)) Inf else 0
  size <- drop(abs(problem$x) %*% abs(b)) + abs(problem$offset) + abs(mu / slope)
  c(mget(c("problem", "b", "eta", "mu", "slope", "weights", "residuals", "deviance")), list(
    objective = deviance + sum((problem$root %*% b)^2), free = free, step = step,
    gap = sum((a %*% step)^2), room = room, moving = abs(slope) * change / room,
    rounding = 1e-24 * sum(weights * size^2), decomposition = decomposition
  ))
}

# A share `tol` of the objective. As in glm(), a little is added where separation can take it to 0.
slack_at <- function(state, tol) {
  floor <- if (any(is_extreme(state$problem))) 0.1 * mean(state$problem$w) else 0
  tol * (state$objective + floor) + state$rounding
}

# The gap also vanishes on a plateau, and on the way to infinity. At a finite optimum the means move
# by less than the share `most`, and those further than `edge` from an end decide all coefficients.
is_settled <- function(state, most, edge) {
  problem <- state$problem
  inside <- state$room > edge | !is_extreme(problem)
  root <- problem$root / max(abs(problem$root), 1e-300)
  rank_among <- function(rows) {
    rank_of(rbind(problem$x[rows, , drop = FALSE], root)[, state$free, drop = FALSE])
  }
  all(state$moving[inside] < most) &&
    (all(inside) || (is_unrestricted(problem$family) && rank_among(inside) == rank_among(TRUE)))
}

# R's links hold the means off 0 and 1, which changes the deviance of a nearly impossible outcome.
is_held <- function(state) any(state$room < 1e-15 & abs(state$problem$y - state$mu) > 1e-13)

# The strict test, for a reference: only such an optimum must be found.
is_clear_optimum <- function(state) {
  !is.null(state) && state$gap <= slack_at(state, 1e-11) && is_settled(state, 3e-4, 1e-7) &&
    !is_held(state)
}

# The state at which glm() ends, under a tight control. It takes no penalty or bounds.
glm_state <- function(problem) {
  kept <- independent_columns(problem$x)
  fit <- tryCatch(
    glm.fit(
      problem$x[, kept, drop = FALSE], problem$y, problem$w,
      offset = problem$offset, family = problem$family, intercept = FALSE,
      control = list(epsilon = 1e-13, maxit = 60)
    ),
    error = function(error) NULL
  )
  b <- replace(numeric(ncol(problem$x)), kept, fit$coefficients %||% NA)
  if (!anyNA(b)) state_at(problem, b)
}

within_bounds <- function(problem, b) pmin(pmax(b, problem$lower), problem$upper)

# Where Fisher scoring with halved steps ends.
descended <- function(state) {
  for (iteration in seq_len(if (is.null(state)) 0 else 60)) {
    for (share in 2^-(0:20)) {
      trial <- state_at(state$problem, within_bounds(state$problem, state$b + share * state$step))
      if (isTRUE(trial$objective < state$objective)) break
    }
    if (!isTRUE(trial$objective < state$objective)) break
    state <- trial
  }
  state
}

# As near as the free columns, or else all, come to giving each row the mean response.
flat_state <- function(problem) {
  eta <- problem$family$linkfun(weighted.mean(problem$y, problem$w)) - problem$offset
  free <- is_free_column(problem$x) | !any(is_free_column(problem$x))
  b <- numeric(ncol(problem$x))
  if (all(is.finite(eta))) b[free] <- qr.coef(qr(problem$x[, free, drop = FALSE]), eta)
  state_at(problem, within_bounds(problem, replace(b, is.na(b), 0)))
}

reference_state <- function(problem) {
  if (is_plain_problem(problem)) glm_state(problem) else descended(flat_state(problem))
}

# The inverse Hessian `bread`, each row's `influence` and `leverage`, and the `tol` to which they
# can be compared, as a Hessian squares the condition number. The columns must be independent.
curvature_at <- function(state) {
  r <- qr.R(state$decomposition)
  q <- qr.Q(state$decomposition)[seq_along(state$mu), , drop = FALSE]
  half <- backsolve(r, diag(ncol(r)))
  list(
    bread = tcrossprod(half), influence = tcrossprod(q, half), leverage = rowSums(q^2),
    tol = 1e-3 + 1e-12 * kappa(t(t(r) / sqrt(colSums(r^2))))^2
  )
}

# By the table in ?robust_errors, for `k` coefficients.
dense_sandwich <- function(state, curvature, type, k, is_glm) {
  n <- length(state$mu)
  scores <- sqrt(state$weights) * state$residuals * curvature$influence
  if (is.character(type)) {
    power <- c(HC0 = 0, HC1 = 0, HC2 = 0.5, HC3 = 1)[[type]]
    covariance <- crossprod(scores / (1 - curvature$leverage)^power)
    return(covariance * if (type == "HC1") n / (n - k) else 1)
  }
  clusters <- state$problem$clusters
  one_way <- function(by) crossprod(rowsum(scores, by)) / (1 - 1 / length(unique(by)))
  covariance <- Reduce(`+`, lapply(clusters, one_way))
  if (length(clusters) == 2) covariance <- covariance - one_way(do.call(paste, clusters))
  covariance * if (is_glm) 1 else (n - 1) / (n - counted_in_clusters(state$problem, k))
}

# The effects of a factor that is nested in the clusters do not count among the `k` coefficients.
counted_in_clusters <- function(problem, k) {
  is_nested <- function(f) {
    any(vapply(problem$clusters, function(by) all(by == by[match(f, f)]), NA))
  }
  others <- Filter(Negate(is_nested), problem$factors)
  if (length(others) == length(problem$factors)) {
    return(k)
  }
  sum(!is_free_column(problem$x)) + if (length(others) > 0) rank_of(indicators_of(others)) else 1
}
