# solver = "exact" on each of its routes, against lm().

expect_lm_values <- function(fit, expected, tolerance = 1e-9, label = NULL) {
  expect_equal(unname(coef(fit)), unname(coef(expected)), tolerance = tolerance, label = label)
  ratio <- sqrt(diag(vcov(fit)) / diag(vcov(expected)))
  expect_lt(max(abs(ratio - 1), na.rm = TRUE), 5e-5, label = label)
}

# Large enough for single precision to be tried.
wide_rows <- function() normal_matrix(12000, 140)

test_that("single precision keeps lm()'s coefficients, and its standard errors to four digits", {
  withr::local_options(sketchfit.products = "own")
  x <- wide_rows()
  y <- x[, 1] + normal_matrix(nrow(x), 1, 2)[, 1]
  expected <- lm(y ~ x)
  for_each_runtime(function() {
    fit <- sketch_lm(x, y, solver = "exact")
    expect_lm_values(fit, expected, 1e-12)
    # The trace that single precision leaves.
    expect_gt(max(abs(diag(vcov(fit)) / diag(vcov(expected)) - 1)), 1e-11)
  })
})

test_that("it gives way to double precision on ill-conditioned or extreme data", {
  withr::local_options(sketchfit.products = "own")
  x <- wide_rows()
  y <- x[, 1] + normal_matrix(nrow(x), 1, 2)[, 1]
  last <- nrow(x)
  hard <- list(
    `nearly dependent` = x[, 2] + 1e-4 * x[, 1],
    `dependent but for the first rows` = replace(x[, 2] + 1e-3 * x[, 1], 1:30, x[1:30, 1]),
    `a value beyond the largest float` = replace(x[, 1], last, 1e45),
    `values below the smallest float` = replace(0 * x[, 1], last - 0:3, 1e-50 * 1:4),
    aliased = x[, 2] - x[, 3]
  )
  for (case in names(hard)) {
    x[, 1] <- hard[[case]]
    fit <- sketch_lm(x, y, solver = "exact")
    expected <- lm(y ~ x)
    expect_lm_values(fit, expected, label = case)
    if (case != "aliased") {
      expect_lt(max(abs(diag(vcov(fit)) / diag(vcov(expected)) - 1)), 1e-6, label = case)
    }
  }
})

test_that("scales, means and weights of any size change nothing", {
  x <- wide_rows()
  y <- x[, 1] + normal_matrix(nrow(x), 1, 2)[, 1]
  x <- sweep(x, 2, 10^seq(-60, 60, length.out = ncol(x)), "*")
  x[, 2] <- 1.7e9 + 1e4 * x[, 2] / sd(x[, 2])
  w <- 1e-20 * x[, 70]^2
  fit <- sketch_lm(x, y, weights = w, solver = "exact")
  expected <- lm(y ~ x, weights = w)
  expect_lm_values(fit, expected, 1e-7)
  expect_lt(max(abs(coef(fit) - coef(expected)) / sqrt(diag(vcov(expected)))), 1e-6)
})

many_levels <- function(n = 4000) {
  withr::with_seed(1, {
    data <- data.frame(
      id = factor(sample(150, n, TRUE)), day = factor(sample(12, n, TRUE)), x = rnorm(n),
      time = .POSIXct(1.7e9 + runif(n, 0, 1e6), "UTC"), w = rexp(n)
    )
    data$team <- factor(as.integer(data$id) %% 7)
    data$size <- sin(as.integer(data$id))
    data$y <- data$x + data$size + rnorm(n)
    data
  })
}

test_that("a factor of many levels gives lm()'s aliases, wherever it stands", {
  data <- many_levels()
  formulas <- c(
    y ~ id + x, y ~ x + time + day + id, y ~ team + size + id + day, y ~ id + team + size,
    y ~ 0 + id + day, y ~ 0 + x + day + id, y ~ day + id:x + team:x, y ~ x + team * day
  )
  for (formula in formulas) {
    fit <- sketch_lm(formula, data, weights = w, solver = "exact")
    expected <- lm(formula, data, weights = w)
    expect_lm_values(fit, expected, 1e-7, deparse1(formula))
    expect_equal(anova(fit)$`Sum Sq`, anova(expected)$`Sum Sq`, label = deparse1(formula))
    expect_equal(hatvalues(fit), hatvalues(expected), tolerance = 1e-7, label = deparse1(formula))
  }
})

test_that("chunks and appended rows give the same fit", {
  data <- many_levels()
  formula <- y ~ x + time + team + id + day
  expected <- lm(formula, data)
  parts <- parts_of(data, c(2500, 10, 1490))
  expect_lm_values(sketch_lm(formula, parts, solver = "exact"), expected, 1e-7)
  start <- sketch_lm(formula, data[1:3000, ], solver = "exact")
  expect_lm_values(sketch_append(start, data[-(1:3000), ]), expected, 1e-7)
})

test_that("flights agree with lm() and glm(), with default arguments", {
  skip_if_not_installed("nycflights13")
  flights <- as.data.frame(nycflights13::flights[seq(1, 336776, by = 17), ])
  formula <- arr_delay ~ dep_delay + air_time + distance + carrier + origin + dest +
    factor(month) + time_hour
  expect_lm_values(sketch_lm(formula, flights, solver = "exact"), lm(formula, flights), 1e-7)

  formula <- arr_delay > 15 ~ distance + origin + factor(month) + factor(hour)
  fit <- sketch_glm(formula, binomial, flights)
  expect_same_glm(fit, tight_glm(formula, binomial, flights))
  expect_true(fit$cheaper)
  expect_false(sketch_glm(formula, binomial, flights, size = 2000, seed = 1)$cheaper)
})

test_that("the default fits directly only where a sketch would cost far more", {
  n <- 60000
  data <- data.frame(id = factor(rep_len(1:1800, n)), x = normal_matrix(n, 1)[, 1])
  data$y <- data$x + normal_matrix(n, 1, 2)[, 1]
  fit <- sketch_lm(y ~ x + id, data)
  within <- function(values) values - ave(values, data$id)
  expect_equal(coef(fit)[["x"]], coef(lm(within(data$y) ~ within(data$x)))[[2]])
  expect_true(fit$cheaper)
  expect_output(print(fit), "directly")
  expect_output(print(sketch_boot(fit)), "no error")

  fewer <- sketch_lm(y ~ x + id, transform(data, id = factor(as.integer(id) %% 100)), seed = 1)
  expect_identical(fewer$solver, "sketch")
  expect_output(print(fewer), "power.*\"exact\"")
  expect_output(print(summary(fewer)), "power.*\"exact\"")
})

test_that("widely ranging weights give no rank above the rows, nor hide a dependent column", {
  for (seed in 270:300) {
    set.seed(seed)
    x <- matrix(rnorm(96), 8)
    y <- rnorm(8)
    w <- 10^runif(8, -4, 4)
    data <- data.frame(y, x, w)
    expected <- unname(coef(lm(y ~ x, weights = w)))
    fits <- list(
      sketch_lm(x, y, weights = w, solver = "exact"),
      sketch_lm(x, y, weights = w, solver = "precondition"),
      sketch_lm(y ~ . - w, chunks(list(data), identity), weights = w),
      suppressWarnings(sketch_glm(x, y, weights = w))
    )
    for (fit in fits) expect_equal(unname(coef(fit)), expected, tolerance = 1e-6)
    tall <- rep(1:8, 5)
    expect_equal(sketch_lm(x[tall, ], y[tall], weights = w[tall], solver = "exact")$rank, 8)
  }
})

test_that("rounding in ill-conditioned columns gives no rank above the rows", {
  set.seed(1)
  for (trial in 1:30) {
    x <- outer(runif(9), 1:8, "^")
    x <- cbind(x, matrix(rnorm(27), 9))
    expect_lte(sketch_lm(x, rnorm(9), solver = "exact")$rank, 9)
  }
})
