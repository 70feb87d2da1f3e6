# Skewed categories of few and of many levels, each with an effect on a click.
click_data <- function(n, seed = 1) {
  withr::with_seed(seed, {
    codes <- lapply(c(s = 8, a = 60, u = 2000), function(k) sample(k, n, TRUE, 1 / seq_len(k)))
    price <- round(rexp(n), 2) + 0.01
    eta <- Reduce(`+`, lapply(codes, function(code) rnorm(2000, sd = 0.7)[code]), -price / 2)
    labels <- setNames(Map(paste0, names(codes), codes), c("site", "advert", "user"))
    data.frame(click = rbinom(n, 1, plogis(eta)), price, hour = sample(24, n, TRUE), labels)
  })
}

thirds <- function(data) {
  chunks(split(data, ceiling(3 * seq_len(nrow(data)) / nrow(data))), identity)
}

# The minimum of deviance + lambda b'P b by plain Newton steps. `x` gains an intercept.
dense_newton <- function(x, y, family, lambda, shape = diag(ncol(x)), weights = 1, offset = 0) {
  penalty <- lambda * rbind(0, cbind(0, shape))
  x <- cbind(1, as.matrix(x))
  b <- c(family$linkfun(mean(y)), numeric(ncol(x) - 1))
  for (iteration in 1:100) {
    eta <- drop(x %*% b) + offset
    ratio <- weights * family$mu.eta(eta) / family$variance(family$linkinv(eta))
    hessian <- crossprod(x, ratio * family$mu.eta(eta) * x) + penalty
    step <- drop(solve(hessian, crossprod(x, ratio * (y - family$linkinv(eta))) - penalty %*% b))
    b <- b + step / max(1, abs(x %*% step) / 2)
    if (max(abs(step)) < 1e-11) break
  }
  structure(unname(b), hessian = unname(hessian), edf = ncol(x) - sum(solve(hessian) * penalty))
}

# Of the rows of `x`, each predicted by a fit to the others.
left_out_deviance <- function(x, y, family, fit) {
  eta <- vapply(seq_along(y), function(i) sum(c(1, x[i, ]) * fit(x[-i, ], y[-i])), 0)
  mean(family$dev.resids(y, family$linkinv(eta), 1))
}

# Real data with standardised columns, and more of them than their rows can well support.
path_cases <- function() {
  case <- function(formula, data, family) {
    x <- scale(model.matrix(formula, data)[, -1])
    list(x = x[, is.finite(x[1, ])], y = as.double(data[[all.vars(formula)[1]]]), family = family)
  }
  pairs <- case ~ (age + parity + induced + spontaneous + education)^2
  list(
    binomial = case(pairs, infert, binomial()),
    poisson = case(stations ~ (lat + long + depth + mag)^4, quakes[1:150, ], poisson())
  )
}

plain_path <- function(case, ...) sketch_glm(case$x, case$y, case$family, standardize = FALSE, ...)

without_edge <- function(expr) suppressWarnings(expr, classes = "sketchfit_warning_edge")
