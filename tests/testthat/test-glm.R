data <- glm_data()

test_that("each family matches glm() on real data", {
  skip_if_not_installed("survival")
  serum <- survival::flchain
  cases <- list(
    list(death ~ age + sex + kappa + lambda + mgus, binomial()),
    list(death ~ age + sex + kappa + offset(log(futime + 1)), poisson()),
    list(kappa ~ age + sex + lambda + factor(sample.yr), gaussian()),
    list(kappa ~ age + sex + factor(flc.grp), Gamma()),
    list(kappa ~ age + sex + log(lambda), Gamma("log"))
  )
  for (case in cases) {
    reference <- tight_glm(case[[1]], case[[2]], serum)
    expect_same_glm(sketch_glm(case[[1]], case[[2]], serum, seed = 1), reference)
    sketched <- sketch_glm(case[[1]], case[[2]], serum, size = 2048, seed = 1)
    expect_identical(sketched$method, "leverage")
    expect_same_glm(sketched, reference)
  }
})

test_that("every compiled link matches glm(), under every kernel set", {
  cases <- list(
    yes = lapply(c("logit", "probit", "cloglog"), binomial), yes = list(quasibinomial()),
    count = list(poisson(), poisson("sqrt"), poisson("identity"), quasipoisson()),
    amount = list(Gamma(), Gamma("log"), Gamma("identity"), gaussian("log"), gaussian("inverse"))
  )
  for (k in seq_along(cases)) {
    for (family in cases[[k]]) {
      expect_identical(compiled_names(family)$link, family$link)
      formula <- reformulate(c("u", "g", "pnorm(a)"), names(cases)[k])
      reference <- tight_glm(formula, family, data, weights = w)
      for (kernels in sketchfit_info()$available) {
        withr::local_options(sketchfit.kernels = kernels)
        expect_same_glm(sketch_glm(formula, family, data, weights = w, seed = 1), reference)
      }
    }
  }
})

test_that("any other family runs through its own functions", {
  skip_if_not_installed("MASS")
  altered <- poisson()
  altered$variance <- function(mu) mu + mu^2
  altered$dev.resids <- MASS::negative.binomial(1)$dev.resids
  cases <- list(
    yes = binomial("cauchit"), amount = inverse.gaussian(), count = MASS::negative.binomial(3),
    count = quasi("log", "mu"), count = poisson(power(1 / 3)), count = altered
  )
  for (k in seq_along(cases)) {
    formula <- reformulate(c("u", "g", "pnorm(a)", "offset(time / 100)"), names(cases)[k])
    expect_same_glm(
      sketch_glm(formula, cases[[k]], data, weights = w, seed = 1),
      tight_glm(formula, cases[[k]], data, weights = w)
    )
  }
})

test_that("every method reaches the optimum, with and without acceleration", {
  small <- data[1:1500, ]
  reference <- tight_glm(yes ~ a + b + g, binomial, small)
  for (method in c(all_methods, "none")) {
    for (accelerate in c(TRUE, FALSE)) {
      fit <- sketch_glm(
        yes ~ a + b + g, binomial, small,
        method = method, size = 100, accelerate = accelerate, ensemble = 1 + accelerate, seed = 1
      )
      expect_identical(fit$method, method)
      expect_same_glm(fit, reference)
      expect_identical(anyNA(fit$trace$size), accelerate && method != "none")
    }
  }
})

test_that("the line search converges from bad starts and on steep problems", {
  reference <- tight_glm(count ~ a + b, poisson, data)
  for (start in list(c(50, -50, 50), c(-1e4, 0, 0), c(0.3, 0.4, 0), c(1e300, 0, 0))) {
    expect_same_glm(sketch_glm(count ~ a + b, poisson, data, start = start, seed = 1), reference)
  }
  expect_identical(sketch_glm(count ~ a + b, poisson, data, start = coef(reference))$iter, 1L)

  data$steep <- withr::with_seed(1, rpois(nrow(data), exp(4 * data$a)))
  fit <- sketch_glm(steep ~ a + b, poisson, data, seed = 1)
  expect_same_glm(fit, tight_glm(steep ~ a + b, poisson, data))
  expect_lt(min(fit$trace$step), 1)
  expect_true(all(diff(fit$trace$objective) <= 1e-9 * fit$objective))
})

test_that("a model whose null model has no valid means still finds a start", {
  for (formula in c(amount ~ 0 + g + u, amount ~ g + offset(u - 0.5))) {
    fit <- sketch_glm(formula, Gamma, data, seed = 1)
    reference <- suppressWarnings(tight_glm(formula, Gamma, data, start = coef(fit) * 1.1))
    expect_equal(coef(fit), coef(reference), tolerance = 1e-5)
  }
  expect_cause(sketch_glm(amount ~ 0 + a, Gamma, data), "start", "`start`")
})

test_that("the Gaussian family under a penalty is ridge regression", {
  x <- uneven_matrix(6000, 8) %*% diag(1:8) + 3
  y <- data$level + x[, 1]
  w <- data$w
  for (intercept in c(TRUE, FALSE)) {
    for (standardize in c(TRUE, FALSE)) {
      centred <- if (intercept) sweep(x, 2, colSums(w * x) / sum(w)) else x
      variance <- if (standardize) colSums(w * centred^2) / sum(w) else rep(1, 8)
      full <- cbind(if (intercept) 1, x)
      gram <- crossprod(sqrt(w) * full)
      inverse <- solve(gram + diag(5000 * c(if (intercept) 0, variance)))
      fit <- sketch_glm(
        x, y,
        weights = w, lambda = 5000, intercept = intercept, standardize = standardize, seed = 1
      )
      expect_equal(unname(coef(fit)), drop(inverse %*% crossprod(full, w * y)), tolerance = 1e-5)
      expect_equal(fit$cov.unscaled, inverse)
      expect_equal(fit$edf, sum(inverse * gram))
      expect_equal(fit$objective, deviance(fit) + 5000 * sum(variance * tail(coef(fit), 8)^2))
    }
  }
})

test_that("the default size follows the effective dimension", {
  x <- normal_matrix(8000, 250)
  y <- logistic_response(x, rep(0.05, 250))
  expect_identical(sketch_glm(x, y, binomial, se = "none", seed = 1)$size, 12 * 251)
  fit <- sketch_glm(x, y, binomial, lambda = 5000, standardize = FALSE, seed = 1)
  expect_identical(fit$size, 2048)
  expect_equal(drop(crossprod(x, y - fitted(fit))), 5000 * unname(coef(fit)[-1]), tolerance = 1e-4)
  expect_equal(update(fit, se = "none")$edf, fit$edf, tolerance = 0.1)
})

test_that("standard errors from a sketch are within 3%", {
  x <- uneven_matrix(20000, 60)
  y <- logistic_response(x, rep(0.1, 60))
  for (lambda in c(0, 2000)) {
    exact <- sketch_glm(x, y, binomial, lambda = lambda, seed = 1)
    sketched <- update(exact, se = "sketch")
    expect_identical(c(exact$se, sketched$se), c("exact", "sketch"))
    ratio <- sqrt(diag(vcov(sketched)) / diag(vcov(exact)))
    expect_between(ratio, 0.97, 1.03)
    expect_gt(sd(ratio), 1e-3)
  }
  expect_output(print(summary(sketched)), "debiased\\s+sketch")
  expect_output(print(summary(exact)), "exact\\s+Hessian")
})

# The mean factor by which one step from near the optimum cuts the error in the Hessian's norm.
local_rate <- function(reps, ...) {
  x <- uneven_matrix(3000, 19) / 4
  y <- logistic_response(x)
  best <- sketch_glm(x, y, binomial, method = "none")
  root <- chol(vcov(best))
  rates <- vapply(seq_len(reps), function(seed) {
    error <- normal_matrix(1, 20, seed) / 100
    fit <- suppressWarnings(sketch_glm(
      x, y, binomial, ...,
      start = coef(best) + drop(error %*% root), max_iter = 1, se = "none", seed = seed
    ))
    sum(backsolve(root, coef(fit) - coef(best), transpose = TRUE)^2) / sum(error^2)
  }, 0)
  c(mean = mean(rates), se = sd(rates) / sqrt(reps))
}

test_that("the local rate is near d / m", {
  for (method in c("leverage", "less")) {
    for (size in c(200, 800)) {
      rate <- local_rate(60, method = method, size = size)
      # Rough scores put theta a little above 1.
      margin <- 3 * rate[["se"]]
      expect_between(rate[["mean"]], 20 / size - margin, 1.25 * 20 / size + margin)
    }
  }
})

test_that("averaged debiased directions beat averaged plain ones", {
  for (method in c("leverage", "less")) {
    debiased <- local_rate(10, method = method, size = 100, ensemble = 100)
    plain <- local_rate(10, method = method, size = 100, ensemble = 100, debias = FALSE)
    expect_lt(debiased[["mean"]], 2 * 20 / (100 * 80))
    expect_gt(plain[["mean"]] - 3 * plain[["se"]], 5 * debiased[["mean"]])
  }
})

test_that("random shapes, ranks, scales and storage formats match glm()", {
  families <- list(binomial(), poisson(), gaussian(), Gamma("log"))
  for (seed in 1:24) {
    withr::local_seed(seed)
    n <- sample(c(300, 1025, 5000), 1)
    d <- sample(c(1, 3, 9, 20), 1)
    x <- patchy_matrix(n, d, sample(c(0.08, 0.5, 1), 1), seed)
    family <- families[[seed %% 4 + 1]]
    offset <- if (seed %% 3 == 0) runif(n) / 2
    mu <- family$linkinv(drop(x %*% rnorm(d, sd = 0.2)))
    y <- switch(family$family,
      binomial = rbinom(n, 1, mu), poisson = rpois(n, mu), gaussian = rnorm(n, mu),
      Gamma = rgamma(n, 3, 3 / mu)
    )
    x <- x %*% diag(10^runif(d, -5, 5), d)
    if (seed %% 5 == 0) x <- cbind(x, -x[, 1])
    weights <- if (seed %% 2 == 0) sample(4, n, TRUE)
    intercept <- seed %% 7 > 0
    stored <- list(identity, as_sparse, as.data.frame)[[sample(3, 1)]](x)
    fit <- sketch_glm(
      stored, y, family,
      weights = weights, offset = offset, intercept = intercept, size = 12 * d + 24
    )
    formula <- if (intercept) y ~ x else y ~ 0 + x
    # A tight `epsilon` also keeps glm() from seeing aliased columns, so it only finds the start.
    tight <- glm.fit(
      cbind(if (intercept) 1, x[, seq_len(d)]), y, weights,
      offset = offset, family = family, control = list(epsilon = 1e-11)
    )
    start <- c(coef(tight), numeric(ncol(x) - d))
    reference <- glm(formula, family, weights = weights, offset = offset, start = start)
    names(fit$coefficients) <- names(coef(reference))
    expect_same_glm(fit, reference)
  }
})

test_that("chunks give the fit in memory, for compiled and other families", {
  parts <- split(data, rep(1:3, c(4000, 1999, 1)))
  source <- chunks(1:3, function(k) parts[[k]])
  cases <- list(
    count = poisson(), amount = Gamma("log"), level = gaussian(), amount = inverse.gaussian()
  )
  for (k in seq_along(cases)) {
    formula <- reformulate(c("u", "g", "offset(time / 100)"), names(cases)[k])
    reference <- tight_glm(formula, cases[[k]], data, weights = w)
    expect_same_glm(sketch_glm(formula, cases[[k]], source, weights = w, seed = 1), reference)
    fit <- sketch_glm(formula, cases[[k]], source, weights = w, size = 2048, seed = 1)
    expect_identical(fit$method, "leverage")
    expect_same_glm(fit, reference)
  }
  expect_cause(residuals(fit), "unavailable", "chunks")
  expect_cause(sketch_glm(yes ~ a, binomial, source, method = "less"), "stream")
  expect_warning(sketch_glm(a > 0 ~ a, binomial, source, seed = 1), "separation")
})
