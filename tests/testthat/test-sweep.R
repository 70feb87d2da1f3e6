skip_if_not_installed("MASS")

test_that("the first random models are right, or rightly refused", {
  skip_on_cran()
  results <- run_sweep(1:300)
  faults <- sweep_faults(results)
  expect(length(faults) == 0, paste(faults, collapse = "\n"))
  expect_gt(mean(results$verdict == "right"), 0.85)
  expect_setequal(results$kind, names(Filter(function(kind) kind$share > 0, sweep_kinds())))
})

test_that("so are some rare kinds", {
  skip_on_cran()
  right <- list(
    hard_start = c(1619, 1939, 7200, 8046, 9789), far_level_under_weak_penalty = 7009, saddle = 6767
  )
  warned <- list(path_meets_edge = c(3454, 4992), fading_rows = c(3277, 5553, 7265, 7857))
  expect_setequal(run_sweep(unlist(right))$verdict, "right")
  expect_setequal(run_sweep(unlist(warned))$verdict, "warned")
})

test_that("a model follows from its number alone", {
  first <- sweep_model(7)
  runif(1)
  expect_identical(sweep_model(7)$data, first$data)
  expect_identical(deparse(sweep_model(7)$call), deparse(first$call))
})

# A Poisson model of the given data, and its outcome.
judged_case <- function(formula, data, ...) {
  model <- with_call(list(
    fitter = "sketch_glm", formula = formula, family = quote(poisson()),
    data = cbind(data, trials = 1), args = list(...), form = "frame", judge = judge_regression
  ))
  list(model = model, outcome = outcome_of(eval(model$call, model$scope)))
}

# `change` is an assignment that spoils the case's `outcome`.
verdict_after <- function(case, change = NULL) {
  scope <- list2env(case["outcome"], parent = parent.frame())
  eval(substitute(change), scope)
  sweep_verdict(case$model, scope$outcome)$verdict
}

test_that("the judge sees a fit that is a little off", {
  data <- data.frame(y = warpbreaks$breaks, warpbreaks[-1], x = sin(1:54), c1 = 1:9)
  cases <- list(
    judged_case(y ~ x + wool, data), judged_case(y ~ x + wool, data, lambda = 50),
    judged_case(y ~ x + wool, data, absorb = ~tension)
  )
  for (case in cases) {
    expect_equal(verdict_after(case), "right")
    wrong <- c(
      verdict_after(case, outcome$value$coefficients["x"] <- coef(outcome$value)["x"] + 0.005),
      verdict_after(case, outcome$value$coefficients["x"] <- NA),
      verdict_after(case, outcome$value$cov.unscaled <- 1.01 * outcome$value$cov.unscaled),
      verdict_after(case, outcome$value$df.residual <- outcome$value$df.residual - 1),
      verdict_after(case, outcome$value$deviance <- 1.0001 * outcome$value$deviance)
    )
    expect_equal(wrong, rep("silently wrong", 5))
  }
  clustered <- judged_case(y ~ x + wool, data, vcov = ~c1)
  expect_equal(verdict_after(clustered), "right")
  clustered$outcome$value$robust$covariance <- vcov(clustered$outcome$value) * 8 / 9
  expect_equal(verdict_after(clustered), "silently wrong")
})

test_that("the judge tells a needed doubt from a needless, missing or unclassed one", {
  data <- data.frame(y = c(0, 0, 3, 1, 2, 5), g = gl(3, 2), x = c(1, 4, 2, 6, 3, 5))
  separated <- judged_case(y ~ g, data)
  expect_equal(verdict_after(separated), "warned")
  expect_equal(verdict_after(separated, outcome$warnings <- list()), "silently wrong")
  finite <- judged_case(y ~ x, data)
  expect_equal(verdict_after(finite, outcome$warnings <- separated$outcome$warnings), "failed")
  refusal <- new_condition("error", "start", "")
  expect_equal(verdict_after(finite, outcome$error <- refusal), "failed")
  expect_equal(verdict_after(finite, outcome$error <- simpleError("")), "unclassed")
})
