clicks <- click_data(2000)
wide <- function(data, size = 2^20, ...) {
  formula <- click ~ price + hashed(site, advert, user, size = size)
  sketch_glm(formula, binomial, data, standardize = FALSE, seed = 1, ...)
}

test_that("a fit too wide for its Hessian is the optimum, and empty columns cost nothing", {
  x <- cbind(clicks$price, hash_features(clicks[c("site", "advert", "user")], 2^16))
  used <- which(diff(x@p) > 0)
  expected <- dense_newton(x[, used], clicks$click, binomial(), 2)
  withr::local_options(sketchfit.max_memory = 1e7)
  fits <- list(
    wide(clicks, 2^16, lambda = 2),
    sketch_glm(x, clicks$click, binomial, lambda = 2, standardize = FALSE, seed = 1)
  )
  for (fit in fits) {
    expect_identical(fit$solver, "iterative")
    expect_equal(unname(coef(fit)), replace(numeric(2^16 + 2), c(1, used + 1), expected),
      tolerance = 1e-6
    )
    expect_equal(fit$edf, attr(expected, "edf"), tolerance = 0.05)
  }
  expect_identical(names(coef(fits[[1]]))[c(2, 2^16 + 2)], c("price", "hashed[65536]"))
  expect_equal(predict(fits[[2]], x[1:5, ]), fits[[2]]$linear.predictors[1:5])

  withr::local_options(sketchfit.max_memory = 3e7)
  huge <- wide(clicks, 2^26, lambda = 2, solver = "iterative")
  expect_lt(object.size(huge[c("coefficients", "path_coefficients", "columns")]), 1e5)
  expect_equal(predict(huge, clicks), predict(huge))
  unseen <- data.frame(price = 2, site = "?", advert = "?", user = "?")
  expect_equal(unname(predict(huge, unseen)), sum(huge$coefficients[1:2] * 1:2))
})

test_that("conjugate gradients solve dense, correlated and badly scaled columns", {
  withr::local_seed(1)
  x <- (matrix(rnorm(60 * 400), 60) + 3 * rnorm(60)) %*% diag(10^runif(400, -2, 1)) + 1e4
  y <- rpois(60, exp(1 + rnorm(60) / 2))
  for (lambda in c(0.01, 100)) {
    fit <- sketch_glm(x, y, poisson, lambda = lambda, standardize = FALSE, solver = "iterative")
    expected <- dense_newton(x - 1e4, y, poisson(), lambda)
    expect_equal(unname(coef(fit))[-1], expected[-1], tolerance = 1e-4)
  }
  formula <- click ~ price * site + advert + factor(hour)
  expect_equal(
    coef(sketch_glm(formula, binomial, clicks, lambda = 1, solver = "iterative")),
    coef(sketch_glm(formula, binomial, clicks, lambda = 1)),
    tolerance = 1e-5
  )
})

test_that("a wide fit has no standard errors, and needs a penalty", {
  fit <- wide(clicks, lambda = 2)
  for (ask in list(vcov, confint, function(fit) predict(fit, clicks, se.fit = TRUE))) {
    expect_error(ask(fit), "no standard errors.*Hessian", class = "sketchfit_error_unavailable")
  }
  expect_output(print(fit), "first 12 of")
  expect_output(print(summary(fit)), "no\\sstandard\\serrors")
  expect_lt(length(capture.output(summary(fit))), 30)
  expect_error(wide(clicks), "`lambda`", class = "sketchfit_error_memory")
  expect_error(wide(clicks, lambda = 2, lower = 1), "`lower`", class = "sketchfit_error_memory")
  expect_error(wide(clicks, solver = "iterative"), "`lambda`", class = "sketchfit_error")
  for (group in list(list(vcov = "HC0"), list(absorb = ~hour))) {
    for (more in list(list(lambda = NULL), list(lambda = 2), list(lower = 0))) {
      expect_error(do.call(wide, c(list(clicks), group, more)), paste0("`", names(group), "`"))
    }
  }
})

test_that("chunks equal memory", {
  skip_if_not_installed("data.table")
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(clicks, path, row.names = FALSE)
  same <- function(source, ...) {
    streamed <- wide(source, ...)
    held <- wide(clicks, ...)
    for (field in c("coefficients", "path", "deviance", "null.deviance", "aic", "nobs")) {
      expect_equal(streamed[[field]], held[[field]], tolerance = 1e-5)
    }
    expect_equal(predict(streamed, clicks), predict(held), tolerance = 1e-5)
  }
  same(chunks_csv(path, rows = 700), lambda = NULL, solver = "iterative")
  same(thirds(clicks), size = 64, lambda = c(0.1, 10, 1000))
  same(thirds(clicks), size = 64, lower = -0.3, upper = 0.3, lambda = c(0.1, 10, 1000))
  # Each part draws its own probes, which change the estimate of the dimension but not the fit.
  parts <- wide(thirds(clicks), lambda = 2, solver = "iterative")
  expect_equal(parts$coefficients, wide(clicks, lambda = 2)$coefficients, tolerance = 1e-5)
})

test_that("workers give the same path", {
  skip_on_cran()
  skip_if_not_installed("future")
  halves <- chunks(split(clicks[1:600, ], rep(1:2, each = 300)), identity)
  fit <- function() {
    without_edge(wide(halves, lambda = c(3, 30), solver = "iterative", probes = 8, tol = 1e-3))
  }
  alone <- fit()
  former <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(former))
  expect_equal(fit()[c("coefficients", "path")], alone[c("coefficients", "path")])
})
