spread_columns <- function(width) {
  withr::with_seed(1, {
    used <- sort(sample(width, 26))
    x <- Matrix::sparseMatrix(1:500, sample(used, 500, TRUE), x = rnorm(500), dims = c(500, width))
    list(x = x, y = rbinom(500, 1, plogis(Matrix::rowSums(x))), used = used)
  })
}

test_that("empty columns leave one penalty its class, fields and standard errors", {
  data <- spread_columns(1500)
  kept <- c(1, data$used + 1)
  fit <- sketch_glm(data$x, data$y, binomial, lambda = 2, standardize = FALSE, start = 0 * 0:1500)
  narrow <- sketch_glm(data$x[, data$used], data$y, binomial, lambda = 2, standardize = FALSE)
  expected <- dense_newton(data$x[, data$used], data$y, binomial(), 2)
  expect_s3_class(fit, "sketch_glm", exact = TRUE)
  expect_named(fit, names(narrow))
  expect_equal(unname(coef(fit)), replace(numeric(1501), kept, expected), tolerance = 1e-6)
  expect_identical(names(coef(fit))[1501], "x1500")
  covariance <- unname(vcov(fit))
  expect_equal(covariance[kept, kept], solve(attr(expected, "hessian")), tolerance = 1e-5)
  expect_true(all(covariance[-kept, ] == 0))
  expect_equal(c(fit$rank, fit$edf), c(1501, attr(expected, "edf")), tolerance = 1e-6)
  expect_equal(predict(fit, data$x), predict(narrow))
})

test_that("empty hashed columns are left out of one penalty, on chunks too", {
  clicks <- click_data(600)
  x <- cbind(clicks$price, hash_features(clicks[c("site", "advert")], 2048))
  used <- which(diff(x@p) > 0)
  expected <- dense_newton(x[, used], clicks$click, binomial(), 2)
  for (data in list(clicks, thirds(clicks))) {
    formula <- click ~ price + hashed(site, advert, size = 2048)
    fit <- sketch_glm(formula, binomial, data, lambda = 2, standardize = FALSE)
    expect_s3_class(fit, "sketch_glm", exact = TRUE)
    expect_equal(unname(coef(fit)), replace(numeric(2050), c(1, used + 1), expected),
      tolerance = 1e-6
    )
  }
})

test_that("one penalty holds no huge covariance for few columns or few rows", {
  data <- spread_columns(2^14)
  fit <- sketch_glm(data$x, data$y, binomial, lambda = 2, standardize = FALSE)
  expected <- dense_newton(data$x[, data$used], data$y, binomial(), 2)
  expect_equal(unname(coef(fit))[c(1, data$used + 1)], c(expected), tolerance = 1e-6)
  expect_null(fit$cov.unscaled)

  x <- scale(normal_matrix(20, 9000), scale = FALSE)
  fit <- sketch_glm(x, 1:20, lambda = 500, standardize = FALSE, seed = 1)
  dual <- solve(tcrossprod(x) + diag(500, 20), 1:20 - 10.5)
  expect_equal(unname(coef(fit))[-1], drop(crossprod(x, dual)), tolerance = 1e-5)
  expect_identical(fit$solver, "iterative")
})

test_that("one penalty warns of wild predictions and of a constant response", {
  fit <- sketch_glm(stations ~ mag, poisson, quakes, lambda = 2)
  far <- data.frame(mag = 50)
  expect_warning(predict(fit, far, se.fit = TRUE), class = "sketchfit_warning_extrapolation")
  expect_silent(predict(update(fit, lambda = 0), far))
  warnings <- capture_warnings(sketch_glm(mpg > 99 ~ wt, binomial, mtcars, lambda = 2))
  expect_match(warnings, "`mpg > 99` is constant")
})
