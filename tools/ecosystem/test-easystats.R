test_that("insight reads the same from both fits", {
  readers <- c(
    "get_data", "model_info", "find_statistic", "get_statistic", "get_parameters", "get_varcov",
    "get_df", "n_obs", "get_sigma", "get_loglikelihood", "find_transformation", "find_algorithm"
  )
  for (name in readers) expect_same(pairs, getExportedValue("insight", name), ignore = TRUE)
  expect_same(pairs, function(fit) insight::get_df(fit, "wald"))
  expect_same(pairs, function(fit) as.data.frame(insight::get_predicted(fit, ci = 0.9)))
  expect_same(pairs[1:2], function(fit) c(insight::get_loglikelihood(fit, estimator = "REML")))
  for (fit in special[c("sketched", "robust")]) {
    errors <- as.data.frame(insight::get_predicted(fit, ci = 0.9))$SE
    expect_equal(errors, unname(predict(fit, se.fit = TRUE)$se.fit))
  }
})

test_that("get_data() never hands back changed data", {
  data <- motors
  fits <- list(sketch_lm(mpg ~ log(wt), data), sketch_glm(am ~ log(wt), binomial, data))
  kept <- sketch_lm(mpg ~ wt, data, model = TRUE)
  for (changed in list(transform(motors, wt = 2 * wt), motors[32:1, ], motors[-1, ], NULL)) {
    data <- changed
    for (fit in fits) {
      expect_error(insight::get_data(fit), "model = TRUE", class = "sketchfit_error_unavailable")
      expect_error(insight::get_data(fit, source = "frame"), class = "sketchfit_error_unavailable")
    }
    expect_identical(insight::get_data(kept)$wt, motors$wt)
  }
})

test_that("get_data() is not misled by a name that means other data elsewhere", {
  assign("cars_here", transform(motors, wt = 0), globalenv())
  withr::defer(rm("cars_here", envir = globalenv()))
  fit <- local({
    cars_here <- motors
    sketch_lm(mpg ~ wt, cars_here, subset = hp > 100)
  })
  expect_identical(insight::get_data(fit)$wt, motors$wt[motors$hp > 100])
})

test_that("parameters gives the same tables", {
  table <- function(...) function(fit) plain(parameters::model_parameters(fit, ...))
  expect_same(pairs, table(ci_method = "wald"))
  expect_same(pairs, table(vcov = "HC3"))
  expect_same(pairs, table(ci_method = "wald", standardize = "refit"), 1e-4)
  expect_same(pairs[3:5], table(ci_method = "profile"), 1e-4)
})

test_that("performance gives the same measures and checks", {
  expect_same(pairs, function(fit) unlist(performance::r2(fit)))
  expect_same(pairs, function(fit) plain(performance::model_performance(fit)))
  expect_same(pairs[1:2], function(fit) c(performance::check_normality(fit)))
  expect_same(pairs[1:2], function(fit) c(performance::check_heteroscedasticity(fit)))
  expect_same(pairs[c(1, 3)], function(fit) {
    smaller <- update(fit, ~ . - hp)
    plain(performance::compare_performance(smaller, fit))
  })
  expect_equal(c(performance::r2(sketch_glm(am ~ wt, binomial, mtcars))[[1]]), 0.624,
    tolerance = 1e-3, ignore_attr = TRUE
  )
  expect_error(performance::check_normality(special$sketched), "as_lm")
})

test_that("modelsummary gives the same tables", {
  table <- function(...) function(fit) plain(modelsummary::modelsummary(fit, "data.frame", ...))
  expect_same(pairs, table())
  expect_same(pairs[c(1, 3)], table(vcov = ~carb))
  for (fit in special) {
    expect_true(sprintf("(%.3f)", sqrt(vcov(fit)["mag", "mag"])) %in% table()(fit)[["(1)"]])
  }
})

test_that("marginaleffects gives the same estimates and intervals", {
  numbers <- function(table) plain(table)[c("estimate", "std.error", "conf.low", "conf.high")]
  # The error of a slope is a second difference, with three or four digits. For the classes lm and
  # glm alone, marginaleffects takes one of the two derivatives exactly.
  expect_same(pairs, function(fit) numbers(marginaleffects::avg_slopes(fit)), 1e-3)
  expect_same(pairs, function(fit) numbers(marginaleffects::predictions(fit)), 1e-4)
  clustered <- function(fit) numbers(marginaleffects::avg_comparisons(fit, vcov = ~carb))
  expect_same(pairs, clustered, 1e-4)
  expect_same(pairs, function(fit) numbers(marginaleffects::hypotheses(fit, "wt = 1")), 1e-4)
  for (fit in special[c("sketched", "robust")]) {
    slope <- suppressMessages(marginaleffects::avg_slopes(fit, variables = "mag"))
    expect_equal(slope$std.error, sqrt(vcov(fit)["mag", "mag"]), tolerance = 1e-3)
  }
  expect_error(marginaleffects::avg_slopes(special$absorbed), class = "sketchfit_error_unavailable")
})

test_that("predictions() takes its intervals from the link's scale, whatever the covariance", {
  rows <- data.frame(wt = c(1.5, 3, 5), hp = 100)
  model <- am ~ wt + hp
  fits <- list(
    sketch_glm(model, binomial, mtcars, vcov = "HC1"),
    sketch_glm(model, binomial, mtcars, lambda = 1),
    sketch_glm(model, binomial, mtcars, lambda = NULL),
    sketch_glm(model, binomial, chunks(1, function(i) mtcars))
  )
  for (fit in fits) {
    x <- cbind(1, as.matrix(rows))
    se <- sqrt(rowSums(x %*% vcov(fit) * x))
    table <- marginaleffects::predictions(fit, rows)
    expected <- plogis(drop(x %*% coef(fit)) + outer(se, qnorm(c(0.5, 0.025, 0.975))))
    expect_equal(cbind(table$estimate, table$conf.low, table$conf.high), expected, tolerance = 1e-5)
  }
  full <- glm(model, binomial, mtcars)
  robust <- sandwich::vcovHC(full, "HC1")
  others <- list(list(type = "response"), list(type = "link"), list(by = "hp"), list(by = TRUE))
  for (asked in others) {
    low <- function(...) do.call(marginaleffects::predictions, c(list(..., newdata = rows), asked))
    expect_equal(low(fits[[1]])$conf.low, low(full, vcov = robust)$conf.low, tolerance = 1e-3)
  }
})

test_that("a fit to chunks gives predictions and slopes for new rows", {
  model <- mpg ~ cyl * log(wt)
  fit <- sketch_lm(model, chunks(1, function(i) motors))
  full <- lm(model, motors)
  for (estimate in c(marginaleffects::predictions, marginaleffects::avg_slopes)) {
    tables <- lapply(list(fit, full), function(x) plain(estimate(x, newdata = motors)))
    columns <- c("estimate", "std.error")
    expect_equal(tables[[1]][columns], tables[[2]][columns], tolerance = 1e-3)
  }
  errors <- as.data.frame(insight::get_predicted(fit, data = motors[1:2, ], ci = 0.9))$SE
  expect_equal(errors, unname(predict(full, motors[1:2, ], se.fit = TRUE)$se.fit))
})

test_that("modelsummary and marginaleffects say which fit is approximate", {
  ridge <- sketch_ridge(mpg ~ ., mtcars, size = 5, ensemble = 2, seed = 1)
  table <- modelsummary::modelsummary(list(special$sketched, special$robust, ridge), "data.frame")
  expect_equal(
    unlist(table[table$term == "Approximate", -(1:3)], use.names = FALSE),
    c("sketch of 100 rows from 1,000", "", "2 sketches of 5 columns from 10")
  )
  expect_message(marginaleffects::avg_slopes(special$sketched), "sketch of 100 rows")
  expect_silent(marginaleffects::avg_slopes(special$robust))
})

test_that("collinearity ignores a robust covariance, and is refused under absorb", {
  model <- mpg ~ wt + hp + disp
  expect_equal(
    performance::check_collinearity(sketch_lm(model, mtcars, vcov = "HC1"))$VIF,
    performance::check_collinearity(lm(model, mtcars))$VIF
  )
  expect_error(performance::check_collinearity(sketch_lm(model, mtcars, absorb = ~cyl)), "`absorb`")
})
