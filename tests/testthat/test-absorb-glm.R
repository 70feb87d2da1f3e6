panel <- transform(
  worker_panel(30, 6, 12, seed = 2),
  size = exp(y / 4), wins = count %% 4, chosen = sin(7 * w * o) + y / 8 > 0.4
)
tight <- glm.control(1e-13, 200)

test_that("every family gives the fit with indicators", {
  skip_if_not_installed("MASS")
  cases <- list(
    list(count ~ x + z + offset(o), poisson()), list(count ~ x + z, quasipoisson()),
    list(I(count + 3) ~ x, poisson("sqrt")), list(count ~ x + z, MASS::negative.binomial(3)),
    list(chosen ~ x + z, binomial()), list(chosen ~ x, binomial("probit")),
    list(cbind(wins, 3 - wins) ~ x, binomial("cloglog")), list(y ~ x + z, gaussian()),
    list(size ~ x + z, Gamma("log")), list(size ~ z, Gamma()), list(size ~ x, gaussian("log")),
    list(size ~ x, inverse.gaussian("log")), list(count ~ 1, poisson())
  )
  for (case in cases) {
    fit <- sketch_glm(case[[1]], case[[2]], panel, absorb = ~ worker + firm, tol = 1e-13)
    full <- glm(with_indicators(case[[1]], ~ worker + firm), case[[2]], panel, control = tight)
    expect_true(fit$converged)
    expect_as_indicators(fit, full, 1e-5)
    expect_equal(fit$null.deviance, full$null.deviance)
    expect_equal(predict(fit, panel, type = "response"), fitted(fit))
  }
  fit <- sketch_glm(count ~ x, poisson, panel, w, absorb = ~ firm:year)
  full <- suppressWarnings(glm(with_indicators(count ~ x, ~ firm:year), poisson, panel, w))
  expect_equal(coef(fit), coef(full)["x"], tolerance = 1e-6)
})

test_that("levels with an infinite effect are dropped, round after round", {
  data <- panel
  data$chosen[data$worker == 1] <- FALSE
  data$chosen[data$year == 3 & data$worker != 1] <- TRUE
  fit <- expect_no_warning(sketch_glm(chosen ~ x, binomial, data, absorb = ~ year + worker))
  kept <- data$worker != 1 & data$year != 3
  full <- glm(chosen ~ factor(year) + factor(worker) + x, binomial, data[kept, ], control = tight)
  expect_equal(coef(summary(fit))["x", ], coef(summary(full))["x", ], tolerance = 1e-6)
  expect_equal(fit[c("deviance", "null.deviance", "aic", "df.residual", "df.null")], full[c(
    "deviance", "null.deviance", "aic", "df.residual", "df.null"
  )])
  expect_equal(unname(fitted(fit)[!kept]), as.double(data$chosen[!kept]))
  expect_false(anyNA(residuals(fit)))
  effects <- absorbed_effects(fit)
  expect_identical(c(effects$worker[["1"]], effects$year[["3"]]), c(-Inf, Inf))
  printed <- paste(capture.output(fit), collapse = " ")
  expect_match(printed, "infinite effect: 41 rows, in 1 level of year and 1 level of worker")
  expect_error(
    sketch_glm(year > 5 ~ x, binomial, data, absorb = ~year),
    class = "sketchfit_error_degenerate"
  )
})

test_that("separation by a predictor and slow convergence are warnings", {
  data <- transform(panel, rare = count == 0 & o < 0.3)
  expect_warning(
    fit <- sketch_glm(count ~ x + rare, poisson, data, absorb = ~ worker + firm),
    class = "sketchfit_warning_separation"
  )
  expect_true(fit$separated)
  expected <- sketch_glm(count ~ x, poisson, data[!data$rare, ], absorb = ~ worker + firm)
  expect_equal(coef(fit)["x"], coef(expected), tolerance = 1e-6)
  expect_warning(update(expected, max_iter = 2), class = "sketchfit_warning_convergence")
  expect_error(update(expected, start = 0), "`start`", class = "sketchfit_error_argument")
  expect_error(update(expected, lambda = 1), "`absorb`", class = "sketchfit_error_unavailable")
})

test_that("rows that only a combination of effects separates leave the coefficients standing", {
  # Worker 1 links the two firms, and counts nothing at the second.
  data <- subset(transform(panel, firm = worker %% 2), worker < 12)
  link <- data$worker == 1 & data$year > 9
  data[link, c("firm", "count")] <- 0
  expect_warning(
    fit <- sketch_glm(count ~ x + z, poisson, data, absorb = ~ worker + firm),
    "fit 3 of the rows perfectly.*coefficients hold",
    class = "sketchfit_warning_separation"
  )
  full <- glm(count ~ factor(worker) + x + z, poisson, data[!link, ], control = tight)
  expect_equal(coef(summary(fit)), coef(summary(full))[c("x", "z"), ], tolerance = 1e-6)
  expect_false(fit$separated)
  expect_match(paste(capture.output(fit), collapse = " "), "3 of the rows perfectly")
})

test_that("working weights near 0 do not stall the absorption", {
  data <- worker_panel(3000, 900, 4, moves = 0.3, reach = 3, seed = 5)
  data$chosen <- withr::with_seed(5, rbinom(nrow(data), 1, plogis(data$x / 2)))
  expect_warning(
    fit <- sketch_glm(chosen ~ x + z, binomial, data, absorb = ~ worker + firm + year),
    "coefficients hold"
  )
  expect_equal(min(fit$trace$step), 1)
  expect_lt(max(abs(rowsum(data$chosen - fitted(fit), data$firm))), 1e-5)
})

test_that("groups of very different scales are not taken for separation", {
  data <- transform(panel, count = count * 10^(worker %% 7))
  fit <- expect_no_warning(sketch_glm(count ~ x + z, poisson, data, absorb = ~ worker + firm))
  full <- glm(with_indicators(count ~ x + z, ~ worker + firm), poisson, data, control = tight)
  expect_as_indicators(fit, full, 1e-6)
})
