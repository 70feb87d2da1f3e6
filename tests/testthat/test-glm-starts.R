states <- data.frame(state.x77, region = state.region)

skewed <- list(Gamma("log"), inverse.gaussian("log"), quasi("log", "mu^2"), gaussian("log"))

test_that("a start far below the means is not taken for the optimum", {
  expected <- log(c(tapply(states$Income, states$region, mean)))
  ways <- list(
    list(), list(method = "none"), list(lower = 0), list(lambda = 1e-9), list(start = rep(1, 4)),
    list(lambda = 1e-9, solver = "iterative"), list(data = parts_of(states, c(20, 30)))
  )
  for (family in skewed) {
    for (way in ways) {
      given <- list(formula = Income ~ 0 + region, family = family, data = states)
      fit <- expect_silent(do.call(sketch_glm, replace(given, names(way), way)))
      expect_true(fit$converged)
      expect_equal(unname(coef(fit)), unname(expected), tolerance = 1e-4)
    }
  }
})

test_that("a small group far from the others gets its own mean", {
  withr::local_seed(1)
  data <- data.frame(far = rep(0:1, c(19980, 20)), x = rnorm(2e4))
  for (family in skewed[1:3]) {
    for (ratio in c(1e-4, 30, 1000)) {
      data$y <- rgamma(2e4, 2) * ratio^data$far * exp(data$x / 2)
      reference <- tight_glm(y ~ far + x, family, data, start = c(log(2), log(ratio), 0.5))
      for (method in c("leverage", "none")) {
        fit <- expect_silent(sketch_glm(y ~ far + x, family, data, method = method, seed = 1))
        expect_lt(max(abs(coef(fit) - coef(reference)) / sqrt(diag(vcov(reference)))), 0.01)
      }
    }
  }
})

test_that("a rare level with many events is not taken for separation", {
  withr::local_seed(1)
  data <- data.frame(rare = rep(0:1, c(49997, 3)), x = c(rexp(49997), -3, -3, -3))
  data$y <- c(runif(49997) < plogis(-9 + 1.5 * data$x[1:49997]), TRUE, TRUE, FALSE)
  for (link in c("logit", "probit", "cloglog")) {
    fit <- expect_silent(sketch_glm(y ~ rare + x, binomial(link), data, seed = 1))
    expect_equal(unname(fitted(fit)[50000]), 2 / 3, tolerance = 1e-4)
  }
})

test_that("an offset that puts the null model far out is made up for", {
  data <- data.frame(a = gl(2, 50), y = rep(c(0, 1, 0, 0, 1), 20))
  for (link in c("cloglog", "logit", "probit", "cauchit")) {
    for (o in c(8, -50, 1000)) {
      fit <- expect_silent(sketch_glm(y ~ 0 + a + offset(rep(o, 100)), binomial(link), data))
      expect_equal(unname(coef(fit)) + o, rep(make.link(link)$linkfun(0.4), 2), tolerance = 1e-6)
    }
  }
})

test_that("a mean that the link cannot reach gets a warning", {
  data <- data.frame(g = gl(2, 20), y = rep(c(5, -1), each = 20) + sin(1:40))
  expect_warning(sketch_glm(y ~ g, gaussian("log"), data), class = "sketchfit_warning_boundary")
})

test_that("rounding on the diagonal of a penalty matrix does not spoil the grid", {
  skip_if_not_installed("mgcv")
  skip_if_not_installed("MASS")
  smooth <- mgcv::smoothCon(mgcv::s(times), MASS::mcycle, absorb.cons = TRUE)[[1]]
  fit <- expect_silent(sketch_glm(
    smooth$X, MASS::mcycle$accel,
    penalty = smooth$S[[1]], lambda = NULL, standardize = FALSE
  ))
  peer <- mgcv::gam(accel ~ s(times), data = MASS::mcycle)
  expect_equal(fit$edf, sum(peer$edf), tolerance = 0.05)
  expect_equal(fitted(fit), fitted(peer), tolerance = 0.02)
})

test_that("nor do penalty weights of very different sizes", {
  x <- normal_matrix(60, 30)
  y <- x[, 1] + withr::with_seed(5, rnorm(60)) + rowSums(x) / 5
  tuned <- function(first) sketch_glm(x, y, lambda = NULL, penalty = c(first, rep(1, 29)))
  expect_equal(tuned(1e-40)$risk, tuned(0)$risk, tolerance = 1e-3)
})

test_that("Poisson responses that are not whole have a likelihood that compares models", {
  quakes$flow <- quakes$stations / 7
  fit <- function(formula) {
    expect_warning(
      fit <- sketch_glm(formula, poisson, quakes),
      class = "sketchfit_warning_response"
    )
    fit
  }
  small <- fit(flow ~ 1)
  large <- fit(flow ~ mag)
  expect_equal(2 * c(logLik(large) - logLik(small)), deviance(small) - deviance(large))
})
