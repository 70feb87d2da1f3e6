skip_if_not_installed("broom")

cars <- mtcars[c("mpg", "wt", "hp", "qsec")]

# Ridge on the columns as they are, with a free intercept.
dense_ridge <- function(lambda) {
  x <- model.matrix(mpg ~ ., cars)
  drop(solve(crossprod(x) + diag(c(0, lambda, lambda, lambda)), crossprod(x, cars$mpg)))
}

test_that("tidy() gives the coefficients at the chosen penalty, or at others", {
  fit <- sketch_ridge(mpg ~ ., cars, standardize = FALSE)
  chosen <- broom::tidy(fit)
  expect_equal(setNames(chosen$estimate, chosen$term), dense_ridge(fit$lambda))
  expect_equal(chosen$lambda, rep(fit$lambda, 4))
  two <- broom::tidy(fit, lambda = c(10, 2))
  expect_equal(setNames(two$estimate, two$term), c(dense_ridge(10), dense_ridge(2)))
  expect_equal(two$lambda, rep(c(10, 2), each = 4))
})

test_that("tidy() names the penalty of a refitted model", {
  fit <- sketch_ridge(mpg ~ .^3, mtcars, size = 20, refit = TRUE, seed = 1)
  tidied <- broom::tidy(fit)
  exact <- sketch_ridge(mpg ~ .^3, mtcars, method = "none", lambda = tidied$lambda[1])
  expect_equal(tidied$estimate, unname(coef(exact)))
})

test_that("glance() gives one row with the chosen risk", {
  fit <- sketch_ridge(mpg ~ ., cars, standardize = FALSE)
  row <- broom::glance(fit)
  errors <- cars$mpg - model.matrix(mpg ~ ., cars) %*% dense_ridge(row$lambda)
  expect_equal(row$risk, mean(errors^2) / (1 - (1 + row$df) / 32)^2)
  expect_equal(row$nobs, 32)
})

test_that("augment() adds predictions to the fitted rows and to new ones", {
  gaps <- rbind(cars, c(20, NA, 100, 18))
  fit <- sketch_ridge(mpg ~ ., gaps, standardize = FALSE, lambda = 2)
  expected <- as.vector(model.matrix(mpg ~ ., cars) %*% dense_ridge(2))
  expect_equal(broom::augment(fit)$.fitted, expected)
  expect_equal(broom::augment(fit, gaps)$.resid, cars$mpg - expected)
  expect_equal(broom::augment(fit, newdata = cars[1:3, ])$.resid, (cars$mpg - expected)[1:3])
  expect_named(broom::augment(fit, newdata = cars[1:3, -1]), c(names(cars)[-1], ".fitted"))
  by_matrix <- sketch_ridge(cars[-1], cars$mpg, standardize = FALSE, lambda = 2)
  expect_equal(broom::augment(by_matrix, cars)$.fitted, expected)
})

test_that("a fit never uses data other than its own", {
  data <- mtcars
  fit <- sketch_ridge(mpg ~ wt + hp, data)
  kept <- sketch_ridge(mpg ~ wt + hp, data, model = TRUE)
  released <- replace(fit, "fingerprint", NULL)
  own <- model.matrix(lm(mpg ~ wt + hp, data))
  for (each in list(fit, kept, released)) expect_equal(model.matrix(each), own)
  others <- list(mtcars[32:1, ], transform(mtcars, hp = hp / 2), transform(mtcars, mpg = -mpg))
  for (data in others) {
    expect_equal(model.matrix(kept), own)
    expect_cause(model.frame(fit), "unavailable", "model = TRUE")
    expect_cause(model.matrix(released), "unavailable", "model = TRUE")
  }
  expect_cause(sketch_ridge(mtcars[-1], mtcars$mpg, model = TRUE), "argument", "needs a formula")
})
