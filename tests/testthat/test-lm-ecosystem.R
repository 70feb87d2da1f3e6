data <- regression_data()
data$x[4] <- NA
data$cluster <- rep(1:100, 30)
full <- lm(y ~ x + f + z, data, weights = w)
direct <- sketch_lm(y ~ x + f + z, data, weights = w, method = "none")
iterated <- update(direct, method = "sparse_sign", solver = "precondition", size = 300, seed = 1)
sketched <- update(iterated, solver = "sketch")

test_that("anova() equals lm()'s at full precision, and is refused otherwise", {
  for (fit in list(direct, iterated)) {
    expect_equal(anova(fit), anova(full))
    expect_equal(anova(update(fit, . ~ x), fit), anova(update(full, . ~ x), full))
  }
  aliased <- . ~ x + I(2 * x) + z
  expect_equal(anova(update(direct, aliased)), anova(update(full, aliased)))
  expect_cause(anova(sketched), "approximate", "solver = \"exact\"")
  expect_cause(anova(direct, update(direct, . ~ z)), "argument", "same response, rows")
})

test_that("influence measures and stepwise selection equal those of lm()", {
  for (measure in c(hatvalues, rstandard, cooks.distance, extractAIC)) {
    expect_equal(measure(iterated), measure(full))
    expect_cause(measure(sketched), "approximate")
  }
  expect_equal(drop1(update(direct, . ~ f + z))$AIC, drop1(update(full, . ~ f + z))$AIC)
  expect_equal(
    coef(step(sketch_lm(mpg ~ ., mtcars), trace = 0)), coef(step(lm(mpg ~ ., mtcars), trace = 0))
  )
})

test_that("broom's summaries equal those of lm()", {
  skip_if_not_installed("broom")
  expect_equal(broom::tidy(direct, conf.int = TRUE), broom::tidy(full, conf.int = TRUE))
  expected <- broom::glance(full)
  expect_equal(broom::glance(direct)[names(expected)], expected, ignore_attr = TRUE)
  expect_equal(
    broom::glance(sketched)[c("AIC", "excess")], list(NA_real_, sketched$excess), ignore_attr = TRUE
  )
  columns <- c("y", ".fitted", ".se.fit", ".resid")
  for (arguments in list(list(), list(newdata = data[1:9, ]))) {
    augment <- function(fit) do.call(broom::augment, c(list(fit, se_fit = TRUE), arguments))
    expect_equal(augment(direct)[columns], augment(full)[columns], ignore_attr = TRUE)
  }
  excluded <- update(direct, na.action = na.exclude)
  expect_equal(broom::augment(excluded)$.resid, unname(residuals(full)))
  expect_equal(which(is.na(broom::augment(excluded, data)$.resid)), 4)
  expect_equal(broom::augment(direct, data)$.resid, unname(residuals(full)))
})

test_that("sandwich covariances equal those of lm()", {
  skip_if_not_installed("sandwich")
  for (fit in list(direct, iterated, update(direct, na.action = na.exclude))) {
    expect_equal(sandwich::vcovHC(fit), sandwich::vcovHC(full))
    expect_equal(sandwich::vcovHC(fit, "HC1"), sandwich::vcovHC(full, "HC1"))
    expect_equal(sandwich::vcovCL(fit, data$cluster, "HC1"), sandwich::vcovCL(full, data$cluster))
  }
  expect_equal(sandwich::vcovCL(direct, ~cluster, "HC0"), sandwich::vcovCL(full, ~cluster, "HC0"))
  expect_cause(sandwich::vcovCL(sketched), "approximate")
  expect_cause(sandwich::vcovHC(sketched), "approximate")
})

test_that("coeftest() and linearHypothesis() equal those of lm()", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  expect_equal(lmtest::coeftest(direct), lmtest::coeftest(full))
  expect_silent(table <- lmtest::coeftest(sketched))
  expect_equal(table[, ], coef(summary(sketched)))
  tested <- function(fit, hypothesis) {
    unlist(car::linearHypothesis(fit, hypothesis)[2, c("F", "Pr(>F)")])
  }
  expect_equal(tested(direct, c("fc = 0", "x = 1")), tested(full, c("fc = 0", "x = 1")))
  expect_equal(tested(sketched, "z = 0")[[2]], coef(summary(sketched))["z", 4])
})

test_that("emmeans equals that of lm(), also with an empty cell", {
  skip_if_not_installed("emmeans")
  means <- function(fit, specs, ...) as.data.frame(emmeans::emmeans(fit, specs, ...))
  expect_equal(means(direct, ~f), means(full, ~f), ignore_attr = TRUE)
  expect_true(all(means(sketched, ~f)$SE > means(full, ~f)$SE))
  gappy <- transform(data[data$f != "a" | data$z < 1, ], g = factor(z < 1))
  expect_equal(
    means(sketch_lm(y ~ f * g, gappy), ~ f * g), means(lm(y ~ f * g, gappy), ~ f * g),
    ignore_attr = TRUE
  )
})
