data <- glm_data()

test_that("the methods agree with those of glm()", {
  formula <- count ~ poly(a, 2) + g + offset(log(time))
  newdata <- data[c(9, 2, 400), rev(names(data))]
  for (family in list(poisson(), quasipoisson())) {
    fit <- sketch_glm(formula, family, data, weights = w, tol = 1e-16, seed = 1)
    reference <- tight_glm(formula, family, data, weights = w)
    same <- function(f, ...) expect_equal(f(fit, ...), f(reference, ...), tolerance = 1e-6)
    for (f in c(coef, vcov, fitted, deviance, nobs, logLik, AIC, BIC, extractAIC)) same(f)
    for (f in c(sigma, weights)) same(f)
    for (f in c(df.residual, stats::formula, model.matrix, function(x) coef(summary(x)))) same(f)
    same(function(x) coef(summary(x, dispersion = 2)))
    same(weights, "working")
    for (type in c("deviance", "pearson", "working", "response")) same(residuals, type)
    for (type in c("link", "response")) {
      same(predict, type = type)
      same(predict, newdata, type = type, se.fit = TRUE)
      same(predict, newdata[1, ], type = type)
    }
    expect_identical(family(fit)$family, family$family)
    expect_length(predict(fit, newdata[0, ], type = "response"), 0)
  }
})

test_that("intervals are Wald's", {
  fit <- sketch_glm(yes ~ a + g, binomial, data, seed = 1)
  reference <- tight_glm(yes ~ a + g, binomial, data)
  expect_equal(confint(fit, "a", 0.9), confint.default(reference, "a", 0.9), tolerance = 1e-5)
  expect_equal(confint(sketch_glm(mpg ~ wt, data = mtcars)), confint(lm(mpg ~ wt, mtcars)))
})

test_that("update() and the matrix form work", {
  fit <- update(sketch_glm(count ~ a, poisson, data, seed = 1), . ~ . + b, offset = log(time))
  reference <- tight_glm(count ~ a + b, poisson, data, offset = log(time))
  expect_same_glm(fit, reference)
  x <- as.matrix(data[c("a", "b")])
  by_matrix <- sketch_glm(x, data$count, poisson, offset = log(data$time))
  expect_same_glm(by_matrix, reference)
  expect_equal(
    unname(predict(by_matrix, data[1:3, c("b", "a")], offset = log(data$time[1:3]))),
    unname(predict(reference)[1:3]),
    tolerance = 1e-5
  )
  expect_cause(predict(by_matrix, data[1:3, c("a", "b")]), "newdata", "`offset`")
})

test_that("a fit prints, plots and survives saving", {
  fit <- sketch_glm(yes ~ a + g, binomial, data, lambda = 100, size = 2048, seed = 1)
  expect_output(print(fit), "debiased\\s+leverage\\s+sample\\s+of\\s+2,048\\s+rows")
  expect_output(print(summary(fit)), "penalty\\s+as\\s+a\\s+prior")
  expect_output(print(sketch_glm(am ~ wt, binomial, mtcars)), "save\\s+too\\s+little")
  withr::local_pdf(NULL)
  expect_identical(plot(fit, main = "Convergence"), fit)
  expect_true(graphics::par("ylog"))
  expect_identical(predict(unserialize(serialize(fit, NULL)), data), predict(fit, data))
})

test_that("a fit without standard errors says so", {
  fit <- sketch_glm(yes ~ a, binomial, data, se = "none")
  expect_output(print(summary(fit)), "not\\s+computed")
  expect_cause(confint(fit), "unavailable", "se = \"none\"")
})

test_that("a damaged or newer fit is refused", {
  fit <- sketch_glm(yes ~ a, binomial, data)
  edits <- list(coefficients = 1:3 / 2, cov.unscaled = diag(3), family = 1, y = 1, nobs = NULL)
  for (name in names(edits)) expect_cause(summary(replace(fit, name, edits[name])), "damaged")
  expect_cause(predict(replace(fit, "format_version", 99)), "format")
})
