linear <- linear_pairs()
generalised <- generalised_pairs()
pairs <- c(linear, generalised)
special <- special_fits()

test_that("measures of influence equal those of lm() and glm()", {
  with_zeros <- list(both_fits(quote(lm(mpg ~ wt + cyl, motors, weights = some))))
  for (measure in c(influence, hatvalues, rstandard, rstudent, cooks.distance, dfbeta, dfbetas)) {
    expect_same(c(pairs, with_zeros), measure)
    expect_cause(measure(special$sketched), "approximate", "as_lm")
    expect_cause(measure(special$penalised), "approximate", "lambda = 0")
    expect_cause(measure(special$chunked), "unavailable", "chunks")
    expect_cause(measure(special$absorbed), "unavailable", "absorb")
  }
  expect_same(linear, function(fit) rstandard(fit, type = "predictive"))
  expect_same(generalised, function(fit) rstandard(fit, type = "pearson"))
})

test_that("functions that read the QR decomposition get one", {
  expect_same(linear, function(fit) influence.measures(fit)$infmat)
  expect_same(linear, dffits)
  # R's own loses the names of excluded rows.
  if (utils::isS3stdGeneric(dffits)) expect_same(generalised, function(x) unname(dffits(x)), 1e-4)
  expect_same(linear, covratio)
  expect_same(pairs, lm.influence, 1e-4)
  expect_same(pairs[c(1, 8)], function(fit) qr.R(qr(fit)), 1e-3)
  expect_cause(influence.measures(generalised[[1]]$ours), "unavailable", "as_lm")
  expect_cause(dffits(special$sketched), "approximate", "as_lm")
})

test_that("drop1() gives the tables of lm() and glm()", {
  for (test in c("none", "Chisq", "F")) {
    expect_same(pairs, function(fit) drop1(fit, test = test))
    expect_same(pairs, function(fit) drop1(fit, ~., scale = 2, test = test, k = 3))
  }
  expect_same(generalised, function(fit) drop1(fit, test = "Rao"))
  expect_cause(drop1(linear[[1]]$ours, "qsec"), "argument", "not in the model")
  expect_cause(drop1(special$sketched), "approximate")
  expect_cause(drop1(special$penalised), "approximate")
  expect_cause(add1(special$absorbed, ~ . + qsec), "unavailable")
})

test_that("drop1() of a linear model does not read the data", {
  expected <- drop1(lm(stations ~ mag + depth, quakes), test = "F")
  expect_equal(drop1(special$chunked, test = "F"), expected)
  data <- motors
  fit <- sketch_lm(mpg ~ cyl * gear + wt + twice, data)
  expected <- drop1(lm(mpg ~ cyl * gear + wt + twice, data), ~., test = "F")
  rm(data)
  expect_equal(drop1(fit, ~., test = "F"), expected)
})

test_that("tests of terms use a robust covariance, or refuse", {
  table <- drop1(special$robust, test = "F")
  expect_equal(table[-1, "Pr(>F)"], unname(coef(summary(special$robust))[-1, 4]))
  expect_cause(add1(special$robust, ~ . + lat, test = "F"), "robust", "drop1")
  expect_cause(anova(special$robust), "robust", "drop1")
})

test_that("add1() gives the tables of lm() and glm(), also with missing values", {
  on_motors <- pairs[c(1:5, 9, 11, 13)]
  for (test in c("none", "Chisq", "F")) {
    expect_same(on_motors, function(fit) add1(fit, ~ . + drat + factor(vs), test = test))
    expect_same(pairs[c(7, 12)], function(fit) add1(fit, ~ .^2, scale = 2, test = test))
  }
  expect_same(pairs[c(8, 13)], function(fit) add1(fit, ~ . + carb + disp, test = "Rao"))
  # With `drat` the data are separated: the deviance is 0, and F is a quotient of rounding errors.
  expect_same(pairs[8], function(fit) add1(fit, ~ . + drat + factor(vs), test = "Chisq"))
  # add1() of a glm leaves the offset in the regression of the scores; anova() does not.
  counts <- pairs[[9]]
  expect_equal(
    add1(counts$ours, "drat", test = "Rao")[2, "Rao score"],
    anova(counts$theirs, update(counts$theirs, ~ . + drat), test = "Rao")$Rao[2],
    tolerance = 1e-5
  )
  expect_same(pairs[c(1, 13)], function(fit) add1(fit, ~ . + gappy + drat, test = "F"))
  expect_warning(add1(linear[[1]]$ours, "gappy"), "30 of", class = "sketchfit_warning_missing")
  expect_cause(add1(linear[[1]]$ours, ~.), "argument", "no terms")
})

test_that("stepwise selection takes the same path", {
  skip_if_not_installed("MASS")
  for (test in c("none", "Chisq", "F")) {
    # With no `scale`, MASS divides the chi-squared statistic of a linear model by 0.
    scale <- if (test == "Chisq") 2 else 0
    expect_same(pairs, function(fit) MASS::dropterm(fit, scale = scale, test = test))
    expect_same(pairs[c(1, 9)], function(fit) MASS::addterm(fit, ~ . + drat + vs, test = test))
  }
  expect_same(pairs[c(6, 12)], function(fit) MASS::dropterm(fit, sorted = TRUE))
  for (select in c(step, MASS::stepAIC)) {
    expect_same(pairs[c(1, 13)], function(fit) select(fit, ~ .^2 + drat + qsec, trace = 0)$anova)
  }
})

test_that("anova() offers every test", {
  for (test in c("Rao", "Cp", "LRT")) {
    expect_same(generalised, function(fit) anova(fit, test = test))
    expect_same(generalised[-4], function(fit) anova(update(fit, . ~ 1), fit, test = test))
  }
  expect_same(generalised, function(fit) anova(fit, dispersion = 2, test = "Chisq"))
  for (test in list("Chisq", "Cp", NULL)) {
    expect_same(linear[1:2], function(fit) anova(update(fit, . ~ wt), fit, test = test))
  }
  expect_same(linear[1], function(fit) anova(fit, lm(mpg ~ wt, motors)))
})

test_that("predictions by terms and partial residuals are the same", {
  expect_same(pairs, function(fit) predict(fit, type = "terms", se.fit = TRUE), ignore = "constant")
  expect_same(pairs[-c(3, 11)], function(fit) predict(fit, type = "terms"))
  expect_same(pairs, function(fit) residuals(fit, "partial"), ignore = "constant")
  expect_same(linear[1:5], function(fit) {
    predict(fit, motors[1:6, ], type = "terms", terms = 2, interval = "confidence")
  })
  expect_same(pairs[c(1, 7, 8, 13)], function(fit) termplot(fit, se = TRUE, plot = FALSE))
  expect_cause(predict(linear[[1]]$ours, type = "terms", terms = "qsec"), "argument", "`terms`")
  expect_equal(
    unname(predict(special$robust, type = "terms", se.fit = TRUE)$se.fit[, "mag"]),
    abs(quakes$mag - mean(quakes$mag)) * sqrt(vcov(special$robust)["mag", "mag"])
  )
})

test_that("predict() takes the other arguments of lm() and glm()", {
  new <- motors[1:5, ]
  expect_same(linear[1:3], function(fit) predict(fit, new, TRUE, scale = 2, df = 5, level = 0.9))
  expect_same(linear[1:3], function(fit) predict(fit, new, interval = "prediction", pred.var = 2))
  expect_same(linear[1:3], function(fit) predict(fit, new, interval = "prediction", weights = ~w))
  expect_same(pairs[c(3, 11)], function(fit) predict(fit, new, na.action = na.omit))
  expect_same(generalised[1:2], function(fit) predict(fit, new, "response", TRUE, dispersion = 2))
})

test_that("predict() warns only of rows that an aliased fit cannot estimate", {
  new <- transform(motors[1:3, ], twice = twice + c(0, 0.001, 0), gappy = 18)
  sketched <- sketch_lm(mpg ~ wt + twice, motors, size = 12, seed = 1)
  for (fit in list(linear[[3]]$ours, generalised[[2]]$ours, sketched)) {
    expect_silent(predict(fit, new[-2, ]))
    expect_warning(predict(fit, new), "1 of .* row 2", class = "sketchfit_warning_estimability")
  }
  cells <- expand.grid(cyl = levels(motors$cyl), gear = levels(motors$gear), wt = 3)
  expect_warning(predict(linear[[4]]$ours, cells), "1 of .* row 6")
})

test_that("the lesser generics agree", {
  expect_same(linear, labels)
  expect_identical(labels(generalised[[2]]$ours), c("cyl", "wt"))
  expect_same(pairs, function(fit) variable.names(fit, full = TRUE))
  expect_same(pairs, variable.names)
  expect_same(pairs[-11], case.names)
  expect_same(pairs, function(fit) family(fit)[1:2])
  expect_same(pairs[-c(2, 5, 9)], dummy.coef)
  expect_same(pairs, function(fit) lapply(alias(fit)[-1], unclass))
  expect_same(pairs[c(1, 8)], function(fit) alias(fit, partial = TRUE)$Partial)
  expect_same(pairs, effects, 1e-4)
  # With aliases, lm() takes the signs from the wrong coefficients.
  expect_same(linear[-(3:4)], function(fit) effects(fit, set.sign = TRUE), 1e-4)
  expect_same(linear, function(fit) logLik(fit, REML = TRUE))
  expect_same(pairs[-10], function(fit) simulate(fit, 2, seed = 1), 1e-4)
  expect_cause(simulate(generalised[[3]]$ours), "family", "quasipoisson")
  expect_cause(simulate(special$sketched), "approximate")
})

test_that("summaries have the fields of those of lm() and glm()", {
  fields <- c("cov.unscaled", "correlation")
  expect_same(linear, function(fit) summary(fit, correlation = TRUE)[c(fields, "residuals")])
  expect_same(generalised, function(fit) {
    summary(fit, dispersion = 2, correlation = TRUE)[c(fields, "cov.scaled", "deviance.resid")]
  })
  expect_same(pairs, function(fit) vcov(summary(fit)))
  for (fit in special) expect_equal(vcov(summary(fit)), vcov(fit))
  expect_output(print(summary(linear[[1]]$ours, correlation = TRUE)), "hp +0.01 +-0.66")
})

test_that("model.frame() and model.matrix() take other data", {
  expect_same(pairs[c(1, 2, 4, 8)], function(fit) model.matrix(fit, data = motors[1:3, ]))
  expect_equal(
    model.matrix(pairs[[9]]$ours, data = motors[1:3, ])[, ], model.matrix(pairs[[9]]$theirs)[1:3, ]
  )
  expect_same(pairs[1:3], function(fit) model.frame(fit, data = motors[1:4, ]), ignore = "terms")
  expect_same(pairs[3], function(fit) model.frame(fit, na.action = na.pass), ignore = "terms")
})

test_that("profile intervals are those of glm()", {
  skip_if_not_installed("MASS")
  for (pair in generalised) {
    expected <- suppressMessages(suppressWarnings(confint(pair$theirs, level = 0.9)))
    expect_equal(confint(pair$ours, level = 0.9, method = "profile"), expected, tolerance = 2e-3)
  }
  fit <- generalised[[1]]$ours
  for (limit in confint(fit, "hp", method = "profile")) {
    held <- suppressWarnings(glm(am ~ wt, binomial, motors, offset = limit * hp))
    expect_equal(deviance(held) - deviance(fit), qchisq(0.95, 1), tolerance = 1e-5)
  }
  expect_cause(confint(special$penalised, method = "profile"), "approximate")
})

test_that("as_lm() gives the object that lm() or glm() gives", {
  for (pair in pairs) {
    full <- as_lm(pair$ours)
    expect_s3_class(full, class(pair$theirs), exact = TRUE)
    expected <- if (inherits(full, "glm")) update(pair$theirs, control = list()) else pair$theirs
    fields <- c("coefficients", "residuals", "qr", "model", "xlevels", "contrasts", "na.action")
    expect_equal(full[fields], expected[fields], ignore_formula_env = TRUE)
    expect_equal(coef(update(full)), coef(full))
  }
  expect_equal(coef(as_lm(special$sketched)), coef(lm(stations ~ mag + depth, quakes)))
  expect_warning(as_lm(special$robust), class = "sketchfit_warning_robust")
  expect_cause(as_lm(special$penalised), "approximate")
  expect_cause(as_lm(special$chunked), "unavailable")
  expect_cause(as_lm(special$absorbed), "unavailable")
  expect_cause(as_lm(1), "type")
})

test_that("all six plots are drawn for both models", {
  withr::local_pdf(NULL)
  drawn <- 0
  hooks <- getHook("plot.new")
  withr::defer(setHook("plot.new", hooks, "replace"))
  setHook("plot.new", function() drawn <<- drawn + 1)
  for (pair in pairs) expect_silent(plot(pair$ours, 1:6, ask = FALSE, id.n = 2))
  expect_identical(drawn, 6 * length(pairs))
  expect_cause(plot(special$sketched, "cook"), "approximate")
})

test_that("leverages that differ only by rounding get the axis of equal ones", {
  withr::local_pdf(NULL)
  hat <- 1 / 9 # of every row of warpbreaks, under wool * tension
  plot(c(hat, hat), 1:2)
  expected <- graphics::par("usr")
  for (roundings in 2^(0:10)) {
    x <- hat * c(1, 1 + roundings * .Machine$double.eps)
    expect_silent(plot_crowd(x, 1:2, "Leverage", "Residual"))
    expect_equal(graphics::par("usr"), expected)
  }
})

test_that("what holds only at the maximum of the likelihood refuses a path and bounds", {
  fit <- function(...) sketch_glm(stations ~ mag + depth, poisson, quakes, ...)
  for (limited in list(fit(lambda = NULL), fit(lower = 0))) {
    for (f in c(anova, drop1, hatvalues, effects, alias, as_lm)) {
      expect_cause(f(limited), "approximate", "lambda = 0")
    }
    terms <- predict(limited, type = "terms")
    expect_equal(rowSums(terms) + attr(terms, "constant"), predict(limited))
  }
})
