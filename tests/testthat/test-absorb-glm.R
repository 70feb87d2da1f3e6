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

test_that("rows that a predictor separates are dropped, and its coefficient is NA", {
  data <- transform(panel, rare = count == 0 & o < 0.3)
  data$shifted <- data$z + data$worker / 7 - data$rare * data$o
  rest <- data[!data$rare, ]
  full <- glm(count ~ factor(worker) + factor(firm) + x + z, poisson, rest, control = tight)
  for (source in list(data, parts_of(data, c(100, 259, 1)))) {
    for (column in c("rareTRUE", "shifted")) {
      formula <- reformulate(c("x", "z", sub("TRUE", "", column)), "count")
      expect_warning(
        fit <- sketch_glm(formula, poisson, source, absorb = ~ worker + firm),
        paste0("`", column, "` together fit ", sum(data$rare), " of the rows.*dropped"),
        class = "sketchfit_warning_separation"
      )
      expect_true(fit$separated)
      expect_identical(names(which(is.na(coef(fit)))), column)
      both <- c("x", "z")
      expect_equal(coef(summary(fit))[both, ], coef(summary(full))[both, ], tolerance = 1e-6)
      expect_equal(fit[c("deviance", "df.residual")], full[c("deviance", "df.residual")])
    }
  }
})

test_that("a predictor that separates a logistic fit is named", {
  data <- transform(panel, rare = !chosen & o < 0.3)
  expect_warning(
    fit <- sketch_glm(chosen ~ x + rare, binomial, data, absorb = ~firm),
    "by `rareTRUE`[.]",
    class = "sketchfit_warning_separation"
  )
  expect_true(fit$separated)
  expect_silent(update(fit, lambda = 1))
})

test_that("slow convergence is a warning", {
  expect_warning(
    sketch_glm(count ~ x, poisson, panel, absorb = ~ worker + firm, max_iter = 2),
    "Raise `max_iter` or `tol`",
    class = "sketchfit_warning_convergence"
  )
})

test_that("a cell of zeros is dropped alike in memory and on chunks", {
  for (seed in 1:12) {
    data <- data.frame(firm = rep(c(1, 2, 2), each = 20), year = rep(c(1, 2, 1), each = 20))
    data[c("x", "y")] <- withr::with_seed(seed, list(rnorm(60), c(rpois(40, 3) + 1, rep(0, 20))))
    full <- glm(y ~ factor(firm) + x, poisson, data[1:40, ], control = tight)
    for (source in list(data, parts_of(data, c(25, 35)))) {
      expect_warning(
        fit <- sketch_glm(y ~ x, poisson, source, absorb = ~ firm + year), "20 of the rows"
      )
      expect_equal(coef(summary(fit))["x", ], coef(summary(full))["x", ], tolerance = 1e-6)
      expect_equal(nobs(fit), 40)
    }
  }
})

test_that("three nearly nested factors with perfectly fitted rows converge", {
  for (seed in 1:6) {
    data <- worker_panel(300, 90, 4, moves = 0.05, reach = 2, seed = seed)
    data$county <- ifelse(data$o < 0.02, data$worker %% 30, data$firm %/% 3)
    data$count <- data$count * (data$w > 1)
    for (case in list(list(count ~ x + z, poisson()), list(count > 0 ~ x + z, binomial()))) {
      fit <- suppressWarnings(
        sketch_glm(case[[1]], case[[2]], data, absorb = ~ worker + firm + county),
        classes = "sketchfit_warning_separation"
      )
      expect_true(fit$converged && fit$absorbed$converged)
      residuals <- fit$y - fitted(fit)
      scores <- c(crossprod(cbind(data$x, data$z), residuals), rowsum(residuals, data$county))
      expect_lt(max(abs(scores)), 1e-5)
    }
  }
})

# Half the gradient of the deviance, for the standardised slopes and for the levels.
absorbed_scores <- function(fit, data) {
  residuals <- data$count - predict(fit, data, type = "response")
  x <- as.matrix(data[names(coef(fit))])
  spread <- sqrt(colMeans(scale(x, scale = FALSE)^2))
  list(
    slopes = drop(crossprod(x, residuals)) / spread, standard = coef(fit) * spread,
    levels = c(rowsum(residuals, data$worker), rowsum(residuals, data$firm))
  )
}

test_that("a penalty and bounds hold beside free effects", {
  for (source in list(panel, parts_of(panel, c(200, 160)))) {
    fit <- function(...) {
      sketch_glm(count ~ x + z + o, poisson, source, absorb = ~ worker + firm, ...)
    }
    scores <- absorbed_scores(fit(lambda = 30), panel)
    expect_equal(scores$slopes, 30 * scores$standard, tolerance = 1e-6)
    expect_lt(max(abs(scores$levels)), 1e-6)

    shape <- matrix(c(2, 1, 0, 1, 2, 0, 0, 0, 0), 3)
    scores <- absorbed_scores(fit(lambda = 30, penalty = shape), panel)
    expect_equal(unname(scores$slopes), drop(30 * shape %*% scores$standard), tolerance = 1e-6)

    bounded <- fit(lower = c(z = -0.1), upper = c(x = 5))
    scores <- absorbed_scores(bounded, panel)
    expect_identical(coef(bounded)[["z"]], -0.1)
    expect_lt(scores$slopes[["z"]], 0)
    expect_lt(max(abs(c(scores$slopes[c("x", "o")], scores$levels))), 1e-6)
  }
})

test_that("a penalised fit has the errors and dimension of the one with free indicators", {
  fit <- sketch_glm(count ~ x + z, poisson, panel, absorb = ~ worker + firm, lambda = 30)
  x <- model.matrix(~ x + z + factor(worker) + factor(firm), panel)
  gram <- crossprod(x * sqrt(fitted(fit)))
  variances <- colMeans(scale(x[, 2:3], scale = FALSE)^2)
  inverse <- solve(gram + diag(c(0, 30 * variances, numeric(ncol(x) - 3))))
  expect_equal(vcov(fit), inverse[2:3, 2:3], tolerance = 1e-6)
  expect_equal(fit$edf, sum(inverse * gram), tolerance = 1e-6)
})

test_that("a tuned penalty has the risk of leaving each row out", {
  data <- cbind(panel, noise = normal_matrix(nrow(panel), 20))
  data$worker[1] <- 99 # a singleton, which no other row can predict
  formula <- reformulate(c("x", grep("noise", names(data), value = TRUE)), "y")
  fit <- sketch_glm(formula, gaussian, data, absorb = ~ worker + firm, lambda = NULL, seed = 1)
  expect_s3_class(fit, "sketch_glm_path")
  x <- cbind(
    scale(model.matrix(formula, data)[, -1]) / sqrt(1 - 1 / nrow(data)),
    model.matrix(~ factor(worker) + factor(firm), data)
  )
  left_out <- function(lambda) {
    hat <- x %*% solve(crossprod(x) + diag(lambda * (seq_len(ncol(x)) <= 21)), t(x))
    mean(((data$y - hat %*% data$y) / (1 - diag(hat)))[-1]^2)
  }
  expect_equal(fit$path$risk, vapply(fit$path$lambda, left_out, 0), tolerance = 0.03)
  at <- fit$path$lambda[5]
  expect_equal(predict(fit, data, lambda = at), fitted(update(fit, lambda = at)), tolerance = 1e-6)
})

test_that("a start changes nothing, even for a column that the effects explain", {
  data <- transform(panel, fixed = sqrt(worker), twice = 2 * x + firm)
  fit <- sketch_glm(count ~ x + fixed + twice, poisson, data, absorb = ~ worker + firm)
  expect_identical(is.na(coef(fit)), c(x = FALSE, fixed = TRUE, twice = TRUE))
  for (again in list(update(fit, start = c(0.2, 0.01, 0.01)), update(fit, mustart = count + 1))) {
    expect_equal(coef(again), coef(fit), tolerance = 1e-6)
    expect_equal(fitted(again), fitted(fit), tolerance = 1e-6)
  }
  expect_error(update(fit, start = 1), "3 coefficients", class = "sketchfit_error_argument")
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
