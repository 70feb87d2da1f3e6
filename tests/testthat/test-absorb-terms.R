panel <- transform(
  worker_panel(30, 6, 12, seed = 2),
  g = gl(3, 1, 360), fixed = sqrt(worker), twice = 2 * z + firm
)
factors <- ~ worker + firm
own_rows <- function(table, rows) as.data.frame(table)[rows, ]

test_that("anova() and drop1() of a linear fit are those of the model with indicators", {
  for (terms in list(c("x", "g", "z"), c("x", "fixed", "z", "twice"))) {
    formula <- reformulate(terms, "y")
    fit <- sketch_lm(formula, panel, weights = w, absorb = factors)
    full <- lm(with_indicators(formula, factors), panel, weights = w)
    rows <- c(setdiff(terms, c("fixed", "twice")), "Residuals")
    expect_equal(own_rows(anova(fit), rows), own_rows(anova(full), rows), ignore_attr = "heading")
    expected <- drop1(full, terms, test = "F")
    expect_equal(drop1(fit, test = "F"), expected, ignore_attr = "heading", tolerance = 1e-6)
  }
  small <- sketch_lm(y ~ x, panel, absorb = ~worker)
  large <- sketch_lm(y ~ x + z, parts_of(panel, c(100, 260)), absorb = factors)
  full <- lm(y ~ factor(worker) + factor(firm) + x + z, panel)
  expect_equal(anova(small, large)$F, anova(lm(y ~ factor(worker) + x, panel), full)$F)
  expect_equal(drop1(large)$AIC, drop1(full, c("x", "z"))$AIC)
})

test_that("so are those of a GLM", {
  terms <- c("x", "g", "fixed", "z")
  formula <- reformulate(c(terms, "offset(o)"), "count")
  fit <- sketch_glm(formula, poisson, panel, absorb = factors)
  full <- glm(with_indicators(formula, factors), poisson, panel, epsilon = 1e-11)
  for (test in c("Chisq", "Rao")) {
    expect_equal(
      own_rows(anova(fit, test = test), terms), own_rows(anova(full, test = test), terms),
      ignore_attr = "heading", tolerance = 1e-4
    )
  }
  expected <- drop1(full, terms, test = "LRT")
  expect_equal(drop1(fit, test = "LRT"), expected, ignore_attr = "heading", tolerance = 1e-6)
  expect_equal(anova(update(fit, . ~ . - z), fit)$Deviance[2], anova(full)["z", "Deviance"])
})

test_that("drop1() of a clustered fit gives its Wald tests, and add1() is refused", {
  fit <- sketch_lm(y ~ x + fixed + z, panel, absorb = factors, vcov = ~worker)
  table <- drop1(fit, test = "F")
  expect_equal(table[c("x", "z"), "F value"], unname(coef(summary(fit))[c("x", "z"), 3]^2))
  expect_equal(table["fixed", "Df"], 0)
  expect_error(add1(fit, ~ . + g), "absorb", class = "sketchfit_error_unavailable")
})

test_that("a column that separates is not tested without its rows, nor left out of a penalty", {
  data <- transform(warpbreaks, x = sin(1:54), s = 1:54 %% 9 == 0, level = as.integer(tension)^2)
  data$breaks[data$s] <- 0
  fit_by <- function(formula, ...) sketch_glm(formula, poisson, data, absorb = ~tension, ...)
  expect_warning(fit <- fit_by(breaks ~ x + s), "has NA", class = "sketchfit_warning_separation")
  for (test in c(drop1, anova)) expect_cause(test(fit), "unavailable", "fits perfectly")
  expect_warning(
    fit <- fit_by(breaks ~ x + s, lambda = 1, penalty = c(sTRUE = 0)), "by `sTRUE`",
    class = "sketchfit_warning_separation"
  )
  expect_lt(max(predict(fit, data[data$s, ], type = "response")), 1e-6)
  expect_cause(fit_by(breaks ~ x + level, lambda = 1, penalty = c(level = 0)), "rank", "`level`")
})

test_that("a test of one factor among three warns that its degrees of freedom are a bound", {
  two <- sketch_lm(mpg ~ wt, mtcars, absorb = ~ cyl + am)
  three <- sketch_lm(mpg ~ wt, mtcars, absorb = ~ cyl + am + gear)
  expect_warning(table <- anova(two, three), "upper bound", class = "sketchfit_warning_test")
  expect_match(attr(table, "heading")[2], "Model 2: mpg ~ wt, absorbing cyl, am, gear")
})
