test_that("x, y, qr and singular.ok mean what they do in lm() and glm()", {
  kept <- lapply(alist(
    lm(mpg ~ cyl * wt + gappy, motors, x = TRUE, y = TRUE, qr = FALSE),
    lm(x = TRUE, y = TRUE, data = motors, weights = w, cbind(mpg, hp) ~ wt),
    glm(vs ~ wt + drat, binomial, motors, x = TRUE, singular.ok = FALSE)
  ), both_fits, environment())
  expect_same(kept, function(fit) fit[c("coefficients", "x", "y")])
  expect_same(kept[1], function(fit) update(fit, ~ . - gappy)$x)
  expect_null(sketch_lm(mpg ~ wt, motors, x = FALSE)[["x"]])
  expect_cause(sketch_lm(mpg ~ wt + twice, motors, singular.ok = FALSE), "rank", "`twice`")
  expect_cause(sketch_glm(am ~ wt + twice, binomial, motors, singular.ok = FALSE), "rank")
  expect_cause(sketch_lm(mpg ~ wt, motors, y = "yes"), "argument", "`y`")
  expect_cause(sketch_lm(mpg ~ wt, chunks(1, function(part) motors), x = TRUE), "stream")
})

test_that("the methods of lm() and glm() give their fit, or the model frame", {
  many <- quakes[rep(1:1000, 10), ]
  expect_equal(
    coef(sketch_lm(stations ~ mag, many, method = "qr")), coef(lm(stations ~ mag, quakes))
  )
  expect_identical(sketch_glm(stations ~ ., poisson, many, method = "glm.fit")$method, "none")
  expected <- lm(mpg ~ cyl + gappy, motors, hp > 90, w, method = "model.frame")
  expect_equal(sketch_lm(mpg ~ cyl + gappy, motors, hp > 90, w, method = "model.frame"), expected)
  expect_equal(
    sketch_glm(mpg ~ cyl + gappy, Gamma, motors, w, hp > 90, method = "model.frame"), expected
  )
})

test_that("control, maxit, epsilon and trace steer the iteration", {
  fit <- function(...) sketch_glm(am ~ wt + hp, binomial, motors, ...)
  expect_warning(short <- fit(maxit = 2), class = "sketchfit_warning_convergence")
  expect_identical(short$iter, 2L)
  expect_warning(fit(control = glm.control(maxit = 2)), class = "sketchfit_warning_convergence")
  expect_identical(coef(fit(control = glm.control())), coef(fit()))
  expect_identical(fit(epsilon = 0.01)$trace, fit(tol = 1e-4)$trace)
  expect_output(fit(control = list(trace = TRUE)), "Iteration 2: .*objective 10.05911$")
  expect_cause(fit(control = 3), "argument", "`control`")
  expect_cause(fit(control = list(steps = 3)), "argument", "`control`")
  expect_cause(fit(epsilon = -1), "argument", "epsilon")
})

test_that("mustart and etastart are found as weights are, and start the fit", {
  cold <- sketch_glm(carb ~ hp + gappy, poisson, motors, subset = hp < 300, offset = drat)
  data <- cbind(motors, eta = predict(cold, motors))
  for (warm in list(
    update(cold, data = data, etastart = eta), update(cold, data = data, mustart = exp(eta))
  )) {
    expect_equal(coef(warm), coef(cold), tolerance = 1e-6)
    expect_lte(warm$iter, 2)
  }
  expect_gt(cold$iter, 3)
  expect_identical(coef(update(cold, mustart = NULL)), coef(cold))
  expect_cause(sketch_glm(carb ~ wt, poisson, motors, mustart = am), "start", "`mustart`")
})

test_that("a model may have no coefficients", {
  empty <- lapply(alist(
    lm(mpg ~ 0, motors),
    lm(mpg ~ offset(qsec) - 1, motors, weights = w),
    glm(carb ~ 0 + offset(log(wt)), poisson, motors),
    glm(mpg ~ 0, gaussian, motors)
  ), both_fits, environment())
  for (f in c(coef, fitted, residuals, deviance, df.residual, AIC, extractAIC)) {
    expect_same(empty, f, ignore = "names")
  }
  expect_same(empty, function(fit) unname(predict(fit, motors[1:3, ])))
  expect_same(empty, function(fit) dim(coef(summary(fit))))
  expect_same(empty, function(fit) anova(fit, update(fit, ~ . + hp), test = "Chisq"))
  expect_same(empty, function(fit) add1(fit, ~ . + hp + cyl, test = "Chisq"))
  expect_same(empty[1:2], anova)
  for (pair in empty) {
    expect_output(print(pair$ours), "No coefficients")
    expect_output(print(summary(pair$ours)), "No coefficients")
    expect_identical(dim(confint(pair$ours)), c(0L, 2L))
    expect_identical(unname(predict(pair$ours, motors[1:2, ], se.fit = TRUE)$se.fit), c(0, 0))
    expect_identical(unname(hatvalues(pair$ours)), numeric(32))
  }
  y <- rep(c(-1, 2), 2^20)
  expect_equal(sigma(sketch_lm(y ~ 0, seed = 1)), sqrt(2.5))
})

test_that("sketch_engine() takes a penalty on glmnet's scale", {
  skip_if_not_installed("glmnet")
  x <- as.matrix(motors[c("wt", "hp")])
  for (family in list(NULL, binomial())) {
    expected <- glmnet::glmnet(
      x, motors$vs, family$family %||% "gaussian", motors$w, alpha = 0, lambda = 0.2, thresh = 1e-14
    )
    fit <- suppressWarnings(sketch_engine(vs ~ wt + hp, motors, motors$w, family, penalty = 0.2))
    expect_equal(coef(fit), coef(expected)[, 1], tolerance = 1e-5)
  }
  expect_equal(hatvalues(sketch_engine(mpg ~ wt, motors)), hatvalues(lm(mpg ~ wt, motors)))
  expect_cause(sketch_engine(mpg ~ wt, motors, mixture = 1), "argument", "lasso")
})
