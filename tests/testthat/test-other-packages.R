linear <- linear_pairs()[c(1, 2, 7)]
generalised <- generalised_pairs()[c(1, 3, 5)]
pairs <- c(linear, generalised)
special <- special_fits()
last_is_zero <- function(fit) t(replace(0 * coef(fit), length(coef(fit)), 1))

test_that("car's tests are those of lm() and glm()", {
  skip_if_not_installed("car")
  hypothesis <- function(...) function(fit) car::linearHypothesis(fit, last_is_zero(fit), ...)
  for (test in c("F", "Chisq")) expect_same(pairs, hypothesis(rhs = 0.1, test = test))
  expect_same(pairs, hypothesis())
  expect_same(linear, hypothesis(white.adjust = TRUE))
  expect_same(linear, hypothesis(vcov. = car::hccm))
  for (type in 2:3) {
    expect_same(c(pairs, linear_pairs()[4][type == 2]), function(fit) {
      suppressMessages(car::Anova(fit, type = type))
    }, 1e-4)
  }
  expect_same(linear, function(fit) suppressMessages(car::Anova(fit, white.adjust = "hc1")))
  several <- list(both_fits(quote(lm(cbind(mpg, hp) ~ wt + cyl, motors))))
  expect_same(several, function(fit) car::linearHypothesis(fit, "wt")$SSPH)
  expect_same(several, function(fit) car::Anova(fit)$SSP)
})

test_that("car's diagnostics are those of lm() and glm()", {
  skip_if_not_installed("car")
  withr::local_pdf(NULL)
  for (f in c(car::vif, car::Confint, car::outlierTest, car::influencePlot, car::avPlots)) {
    expect_same(pairs[c(1, 4)], function(fit) suppressMessages(f(fit)), 1e-4)
  }
  expect_same(linear[1], function(fit) car::hccm(model = fit))
  expect_same(linear[1], function(fit) car::ncvTest(fit, ~wt)$p)
  expect_same(pairs[c(1, 4)], function(fit) car::deltaMethod(fit, "wt / hp"))
  expect_equal(car::vif(special$robust), car::vif(lm(stations ~ mag + depth, quakes)))
  expect_cause(car::avPlots(special$sketched), "approximate", "car::avPlot.*as_lm")
  expect_cause(car::hccm(special$chunked), "unavailable", "chunks")
})

test_that("Wald tests of other packages agree with the summary of every kind of fit", {
  for (package in c("car", "lmtest", "multcomp")) skip_if_not_installed(package)
  clustered <- sketch_glm(stations ~ mag + depth, poisson, quakes, vcov = ~ round(lat))
  for (fit in c(special, list(clustered))) {
    p <- coef(summary(fit))["depth", 4]
    test <- if (is.finite(test_df(fit))) "F" else "Chisq"
    last_p <- function(table) table[nrow(table), ncol(table)]
    # The ratio keeps a small p from passing for any other.
    expect_equal(last_p(car::linearHypothesis(fit, "depth = 0", test = test)) / p, 1)
    expect_equal(last_p(lmtest::waldtest(fit, "depth", test = test)) / p, 1)
    limits <- confint(suppressMessages(multcomp::glht(fit, "depth = 0")))$confint[, -1]
    expect_equal(limits, confint(fit)["depth", ], ignore_attr = TRUE)
    expect_equal(car::Anova(fit)["depth", ]$Pr / p, 1)
  }
  expect_cause(car::Anova(special$penalised, test.statistic = "LR"), "approximate", "penalty")
  expect_cause(car::Anova(special$sketched, white.adjust = TRUE), "approximate")
  expect_cause(lmtest::bptest(special$absorbed), "unavailable", "absorb")
})

test_that("lmtest and multcomp take the same tests", {
  for (package in c("lmtest", "multcomp")) skip_if_not_installed(package)
  withr::local_seed(1)
  expect_same(pairs, function(fit) lmtest::waldtest(fit))
  expect_same(pairs[c(1, 4)], function(fit) lmtest::waldtest(fit, "hp", test = "Chisq"))
  expect_same(linear, function(fit) lmtest::bptest(fit)$statistic)
  plants <- list(both_fits(quote(lm(weight ~ group, PlantGrowth))))
  expect_same(plants, function(fit) {
    withr::with_seed(1, summary(multcomp::glht(fit, multcomp::mcp(group = "Tukey")))$test$pvalues)
  })
  expect_same(pairs, function(fit) multcomp::glht(fit)[c("coef", "vcov", "df")])
})

test_that("sandwich takes the same defaults", {
  skip_if_not_installed("sandwich")
  on_motors <- pairs[c(1, 2, 4)]
  expect_same(on_motors, function(fit) sandwich::vcovCL(fit, ~carb))
  expect_same(on_motors, function(fit) sandwich::vcovCL(fit, ~ carb + gear))
  expect_same(on_motors, function(fit) sandwich::vcovCL(fit, ~carb, type = "HC0"))
  expect_same(on_motors[1:2], function(fit) withr::with_seed(1, sandwich::vcovBS(fit, R = 5)))
  for (f in c(sandwich::estfun, sandwich::bread, sandwich::vcovOPG, sandwich::NeweyWest)) {
    expect_same(pairs, f, ignore = c("assign", "contrasts"))
  }
  expect_cause(sandwich::vcovCL(linear[[1]]$ours, ~ am + vs, multi0 = TRUE), "argument", "HC1")
})

test_that("MASS's generics get the same fit", {
  skip_if_not_installed("MASS")
  with_response <- list(both_fits(quote(lm(mpg ~ wt, motors, weights = w, y = TRUE))))
  expect_same(c(linear[3], with_response), function(fit) MASS::boxcox(fit, plotit = FALSE))
  expect_same(generalised_pairs()[4], MASS::gamma.dispersion, 1e-4)
  expect_cause(MASS::boxcox(special$sketched), "approximate", "as_lm")
})

test_that("augment() adds the same columns", {
  skip_if_not_installed("broom")
  added <- c(".fitted", ".resid", ".hat", ".sigma", ".cooksd", ".std.resid")
  with_zeros <- list(both_fits(quote(lm(mpg ~ wt, motors, weights = some))))
  expect_same(c(pairs, with_zeros), function(fit) broom::augment(fit)[added], ignore = "terms")
  expect_same(linear[1], function(fit) {
    broom::augment(fit, newdata = motors, interval = "prediction")[c(".lower", ".upper")]
  }, ignore = "names")
  expect_false(".hat" %in% names(broom::augment(special$sketched)))
})

test_that("geom_smooth() draws the same curve and band", {
  skip_if_not_installed("ggplot2")
  curve <- function(method, ...) {
    smooth <- ggplot2::geom_smooth(method = method, formula = y ~ x, method.args = list(...))
    ggplot2::layer_data(ggplot2::ggplot(motors, ggplot2::aes(wt, am)) + smooth)
  }
  expect_equal(curve(sketch_lm), curve(lm))
  expected <- curve(glm, family = binomial, epsilon = 1e-13)
  expect_identical(nrow(expected), 80L)
  expect_equal(curve(sketch_glm, family = binomial), expected, tolerance = 1e-5)
})

test_that("emmeans takes a submodel as it does for lm() and glm()", {
  skip_if_not_installed("emmeans")
  pairs <- lapply(alist(
    lm(mpg ~ cyl * factor(am) + wt, motors, weights = w), lm(mpg ~ cyl * gear, motors),
    glm(carb ~ cyl * wt, poisson, motors), glm(carb ~ cyl * gear, quasipoisson, motors)
  ), both_fits, environment())
  means <- function(fit, ...) {
    table <- summary(suppressMessages(emmeans::emmeans(fit, "cyl", ...)))
    cbind(table$emmean, table$SE)
  }
  for (submodel in c("minimal", "type2")) {
    expect_same(pairs, function(fit) means(fit, submodel = submodel))
    expect_same(pairs, function(fit) means(emmeans::ref_grid(fit), submodel = submodel))
  }
  chunked <- sketch_glm(carb ~ cyl * wt, poisson, chunks(1, function(i) motors))
  expect_equal(
    means(chunked, submodel = "minimal", data = motors),
    means(pairs[[3]]$theirs, submodel = "minimal"), tolerance = 1e-4
  )
  expect_error(means(chunked), "as `data`")
  sketched <- sketch_lm(mpg ~ cyl + wt, motors, size = 15, seed = 1)
  expected <- as.vector(tapply(fitted(sketched), motors$cyl, mean))
  expect_equal(means(sketched, submodel = "minimal")[, 1], expected)
  sketched <- update(sketched, data = chunks(1, function(i) motors))
  expect_warning(means(sketched, submodel = "minimal", data = motors), "ignored.*chunks")
})

test_that("Anova() of a fit to chunks, or with absorbed factors, is that of the whole model", {
  skip_if_not_installed("car")
  source <- chunks(1, function(i) motors)
  for (type in 2:3) {
    p <- function(fit, ...) car::Anova(fit, type = type, ...)[c("wt", "cyl", "wt:cyl"), ]$Pr
    full <- glm(carb ~ wt * cyl + gear, poisson, motors, control = list(epsilon = 1e-13))
    wald <- p(full, test.statistic = "Wald")
    for (fit in list(
      sketch_glm(carb ~ wt * cyl + gear, poisson, source),
      sketch_glm(carb ~ wt * cyl, poisson, motors, absorb = ~gear)
    )) {
      expect_equal(p(fit, test.statistic = "Wald"), wald, tolerance = 1e-4)
    }
    full <- lm(mpg ~ wt * cyl + gear, motors)
    expect_equal(p(sketch_lm(mpg ~ wt * cyl, motors, absorb = ~gear)), p(full))
    robust <- sketch_lm(mpg ~ wt * cyl + gear, source, vcov = "HC1")
    expect_equal(p(robust), suppressMessages(p(full, white.adjust = "hc1")))
  }
  aliased <- sketch_lm(mpg ~ wt + am + hp, motors, absorb = ~am)
  expected <- car::Anova(lm(mpg ~ wt + am + hp, motors))[c("wt", "hp", "Residuals"), -1]
  expect_equal(car::Anova(aliased), expected, ignore_attr = c("heading", "names"))
})

test_that("sandwich's advice for absorbed factors and chunks can be followed", {
  skip_if_not_installed("sandwich")
  fits <- list(
    sketch_lm(mpg ~ wt, motors, absorb = ~cyl),
    sketch_glm(carb ~ wt, poisson, motors, absorb = ~cyl),
    sketch_lm(mpg ~ wt, chunks(1, function(i) motors))
  )
  names <- c("vcovCL", "vcovHC", "vcovHAC", "vcovPL", "vcovPC", "vcovBS", "vcovOPG", "NeweyWest")
  for (fit in fits) {
    for (name in c(names, "sandwich", "bread", "estfun")) {
      expect_cause(getExportedValue("sandwich", name)(fit), "unavailable", "vcov = ~id")
    }
  }
  expected <- sandwich::vcovCL(lm(mpg ~ wt + cyl, motors), ~carb)["wt", "wt"]
  expect_equal(c(vcov(update(fits[[1]], vcov = ~carb))), expected)
})
