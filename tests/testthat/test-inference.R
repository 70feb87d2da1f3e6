with_robust <- function(fit, covariance, df) {
  fit$robust <- list(covariance = unname(covariance), df = df, note = "Errors are clustered.")
  fit
}

test_that("a robust covariance takes the place of the classical one", {
  skip_if_not_installed("sandwich")
  skip_if_not_installed("lmtest")
  pairs <- list(
    list(sketch_lm(mpg ~ wt + hp, mtcars), lm(mpg ~ wt + hp, mtcars)),
    list(sketch_glm(am ~ wt + hp, binomial, mtcars), glm(am ~ wt + hp, binomial, mtcars))
  )
  for (pair in pairs) {
    covariance <- sandwich::vcovCL(pair[[2]], mtcars$carb)
    fit <- with_robust(pair[[1]], covariance, 5)
    table <- lmtest::coeftest(pair[[2]], covariance, df = 5)
    expect_equal(vcov(fit), covariance)
    expect_equal(coef(summary(fit)), table[, ], tolerance = 1e-5)
    expect_equal(lmtest::coeftest(fit)[, ], table[, ], tolerance = 1e-5)
    expect_equal(confint(fit), confint(table), tolerance = 1e-5)
    expect_equal(lmtest::coefci(fit), confint(fit))
    x <- model.matrix(pair[[2]])
    expect_equal(predict(fit, mtcars, se.fit = TRUE)$se.fit, sqrt(rowSums(x %*% covariance * x)))
    expect_output(print(summary(fit)), "clustered")
  }
})

test_that("the F test of a robust fit is a Wald test", {
  fit <- sketch_lm(mpg ~ wt + hp, mtcars)
  doubled <- summary(with_robust(fit, 2 * vcov(fit), 5))$fstatistic
  expect_equal(doubled, replace(summary(fit)$fstatistic / c(2, 1, 1), 3, 5))
  expect_identical(summary(with_robust(fit, tcrossprod(1:3), 1))$fstatistic[[1]], NaN)
})

test_that("what needs the whole model refuses absorbed factors", {
  for (fit in list(sketch_lm(mpg ~ wt, mtcars), sketch_glm(am ~ wt, binomial, mtcars))) {
    fit$absorbed <- list()
    for (method in c(model.matrix, hatvalues, alias)) {
      expect_error(method(fit), "absorb", class = "sketchfit_error_unavailable")
    }
  }
})
