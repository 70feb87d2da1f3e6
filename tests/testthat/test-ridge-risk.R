covers <- function(bounds, y) mean(y > bounds[, "lwr"] & y < bounds[, "upr"])

test_that("ensemble_risk() agrees with the path and with ensembles that were fitted", {
  data <- ridge_data(300, 500)
  fit_of <- function(members) {
    ridge_quietly(data$x, data$y, size = 80, ensemble = members, lambda = c(50, 500), seed = 1)
  }
  fit <- fit_of(8)
  table <- ensemble_risk(fit, c(1, 8, Inf))
  expect_named(table, c("lambda", "mu", "ensemble", "risk"))
  expect_equal(table$risk, unname(unlist(fit$path[c("risk_single", "risk", "risk_unsketched")])))
  expect_equal(ensemble_risk(fit, 60)$risk, fit_of(60)$path$risk, tolerance = 0.05)
  expect_cause(ensemble_risk(fit, 1.5), "argument", "`ensemble`")
  expect_cause(ensemble_risk(lm(mpg ~ wt, mtcars)), "type", "`fit`")

  single <- fit_of(1)
  expect_true(all(is.na(single$path$risk_unsketched)))
  expect_output(print(summary(single)), "at\\s+least\\s+2")
  expect_warning(table <- ensemble_risk(single, 1:2), class = "sketchfit_warning_unavailable")
  expect_equal(table$risk, c(single$path$risk, NA, NA))
})

test_that("mu is the penalty at which exact ridge has the same df and mean fit", {
  data <- ridge_data(300, 500)
  spectrum <- svd(scale(data$x, scale = FALSE))$d^2
  for (method in c("sparse_sign", "gaussian", "srht", "srft", "countsketch")) {
    fit <- ridge_quietly(
      data$x, data$y,
      standardize = FALSE, size = 150, method = method, lambda = c(0, 300, 3000), ensemble = 10,
      seed = 1
    )
    df <- vapply(fit$path$mu, function(mu) sum(spectrum / (spectrum + mu)), 0)
    expect_between(df / fit$path$df, 0.98, 1.02, label = method)
    expect_between(fit$path$risk_unsketched / exact_gcv(data$x, data$y, fit$path$mu), 0.95, 1.05)
  }
})

test_that("summary() forecasts the risk at twice the size", {
  data <- ridge_data(400, 600)
  for (method in c("sparse_sign", "srft")) {
    fit_at <- function(size, members) {
      sketch_ridge(data$x, data$y, size = size, method = method, ensemble = members, seed = 1)
    }
    fit <- fit_at(100, 12)
    larger <- fit_at(200, 12)$path
    near <- which(fit$path$df > 40 & fit$path$df < 90)
    forecast <- (fit$path$risk_single - fit$path$risk_unsketched) * variance_ratio(fit, 200)
    actual <- approx(larger$mu, larger$risk_single - larger$risk_unsketched, fit$path$mu[near])$y
    expect_between(forecast[near] / actual, 0.85, 1.15)
  }
  outlook <- summary(fit)$outlook
  expect_equal(outlook$ensemble, c(1, 12, 24, Inf, 12))
  expect_equal(outlook$risk[c(2, 4)], c(fit$risk, min(fit$path$risk_unsketched)))
  expect_output(print(summary(fit)), "Twice the members.*Twice\\s+the\\s+size")
})

test_that("on diamonds, where GCV is far too low, the default risk is near the test error", {
  skip_if_not_installed("ggplot2")
  skip_on_cran()
  rows <- withr::with_seed(1, sample(53940, 20000))
  diamonds <- as.data.frame(ggplot2::diamonds)[rows, ]
  x <- model.matrix(~ (poly(log(carat), 3) + cut + color + clarity)^3, diamonds)[, -1]
  y <- log(diamonds$price)
  train <- 1:5000
  ratio <- vapply(c("auto", "gcv"), function(criterion) {
    fit <- ridge_quietly(x[train, ], y[train], size = 400, criterion = criterion, seed = 1)
    bounds <- predict(fit, x[-train, ], interval = "prediction", level = 0.9)
    expect_between(covers(bounds, y[-train]), 0.87, 0.93)
    mean((bounds[, "fit"] - y[-train])^2) / fit$risk
  }, 0)
  expect_between(ratio[["auto"]], 0.7, 1.4)
  expect_gt(ratio[["gcv"]], 1.4)
})

test_that("on Fashion-MNIST, the estimates match exact GCV and the test error", {
  skip_on_cran()
  skip_if_not(all(file.exists(fashion_paths)), "Fashion-MNIST is not installed")
  data <- fashion_products(8000, 3000)
  train <- 1:1500
  fit_by <- function(...) sketch_ridge(data$x[train, ], data$y[train], standardize = FALSE, ...)
  fit <- fit_by(size = 400, seed = 1)
  near <- fit$path[fit$path$mu > fit$mu / 2 & fit$path$mu < 2 * fit$mu, ]
  exact <- exact_gcv(data$x[train, ], data$y[train], near$mu)
  expect_between(near$risk_unsketched / exact, 0.95, 1.05)
  bounds <- predict(fit, data$x[-train, ], interval = "prediction", level = 0.9)
  expect_lt(abs(covers(bounds, data$y[-train]) - 0.9), 4 * sqrt(0.09 / 1500 + 0.09 / 6500))
  expect_between(fit$risk / mean((bounds[, "fit"] - data$y[-train])^2), 0.9, 1.1)

  fit <- fit_by(size = 400, criterion = "loocv", seed = 1)
  bounds <- predict(fit, data$x[-train, ], interval = "prediction", level = 0.9)
  expect_between(covers(bounds, data$y[-train]), 0.87, 0.93)
})

test_that("the default meets its targets over splits of real data", {
  skip_if_not_installed("modeldata")
  skip_if_not_installed("MASS")
  skip_on_cran()
  for (name in c("meats", "meats, products", "Boston, triples", "concrete, cubic", "speech")) {
    targets <- risk_targets(split_results(real_designs[[name]](), 20))
    expect_identical(names(which(!targets)), character(), label = name)
  }
})

test_that("real data that defeat every estimate of risk get a warning", {
  skip_if_not_installed("ggplot2")
  skip_if_not(all(file.exists(fashion_paths)), "Fashion-MNIST is not installed")
  skip_on_cran()
  for (name in c("diamonds, cubic", "Fashion-MNIST, products")) {
    results <- split_results(real_designs[[name]](), 3)
    expect_true(all(results$warned | results$ratio < 2), label = name)
    expect_between(results$coverage, 0.9, 0.98)
  }
})

test_that("the unsketched risk and refit do not follow noise near interpolation", {
  withr::local_seed(3)
  data <- data.frame(replicate(8, factor(ceiling(12 * runif(300)^3)), simplify = FALSE))
  x <- model.matrix(~ .^2, setNames(data, letters[1:8]))[, -1]
  y <- drop(x[, 1:60] %*% rnorm(60)) + rnorm(300)
  best <- ridge_quietly(x, y, method = "none", criterion = "loocv")$risk
  for (members in c(2, 5)) {
    fit <- ridge_quietly(
      x, y,
      size = 280, ensemble = members, criterion = "loocv", refit = TRUE, seed = 3
    )
    least <- min(fit$path$risk_unsketched, na.rm = TRUE)
    expect_between(c(least, fit$risk) / best, 0.85, 1.4)
    expect_equal(min(summary(fit)$outlook$risk), least)
  }
  data <- list(x = normal_matrix(200, 400), y = normal_matrix(200, 1, seed = 2)[, 1])
  fit_by <- function(criterion) {
    sketch_ridge(
      data$x, data$y + rowSums(data$x[, 1:20]),
      size = 195, ensemble = 2, refit = TRUE, criterion = criterion, seed = 1
    )
  }
  expect_match(capture_warnings(plain <- fit_by("gcv")), "mostly noise", all = FALSE)
  expect_gt(suppressWarnings(fit_by("auto"), classes = "sketchfit_warning_edge")$mu, plain$mu)
})

test_that("intervals cover at any lambda, where the raw residuals would not", {
  data <- ridge_data(6000, 400)
  train <- 1:1000
  fit <- sketch_ridge(data$x[train, ], data$y[train], size = 300, seed = 1)
  bounds <- predict(fit, data$x[-train, ], 11, interval = "prediction", level = 0.9)
  margin <- 3 * sqrt(0.09 / 1000 + 0.09 / 5000)
  expect_lt(abs(covers(bounds, data$y[-train]) - 0.9), margin)
  raw <- quantile(abs(data$y[train] - predict(fit, data$x[train, ], 11)), 0.9)
  expect_lt(mean(abs(data$y[-train] - bounds[, "fit"]) < raw), 0.9 - margin)
})

test_that("plots show the chosen fit, and say what they cannot draw", {
  withr::local_pdf(NULL)
  fit <- sketch_ridge(mpg ~ .^3, mtcars, size = 20, seed = 1)
  plot(fit, "mu", main = "Risk")
  expect_between(log10(fit$mu * c(0.5, 2)), graphics::par("usr")[1], graphics::par("usr")[2])
  for (against in c("lambda", "ensemble")) {
    expect_identical(plot(fit, against), fit)
    expect_between(fit$risk, graphics::par("usr")[3], graphics::par("usr")[4])
  }
  for (lambda in list(0, 3, c(-0.01, 0, 50, 1e4))) expect_silent(plot(update(fit, lambda = lambda)))
  expect_cause(plot(update(fit, method = "uniform"), "mu"), "unavailable", "picks columns")
  expect_cause(plot(update(fit, ensemble = 1), "ensemble"), "unavailable")
})

test_that("columns that one row dominates draw a warning, where the risk is indeed too low", {
  withr::local_seed(3)
  draw <- function(n) {
    x <- matrix(rnorm(n * 40), n)
    x[, 21:40] <- exp(6 * x[, 21:40])
    list(x = x, y = rowSums(x[, 1:20]) + rnorm(n))
  }
  train <- draw(200)
  test <- draw(5000)
  weights <- runif(200, 0.5, 2)
  doubt <- "sketchfit_warning_outliers"
  expect_warning(fit <- sketch_ridge(train$x, train$y), "variance of `x[2-4][0-9]`", class = doubt)
  expect_warning(prediction <- predict(fit, test$x), class = "sketchfit_warning_extrapolation")
  expect_gt(mean((prediction - test$y)^2), 10 * fit$risk)
  sparse <- Matrix::Matrix(train$x, sparse = TRUE)
  expect_warning(sketch_ridge(sparse, train$y, weights = weights), class = doubt)

  # A level that occurs once holds all of its column's variance, but cannot recur any larger.
  tame <- cbind(train$x[, 1:20], diag(200)[, 1:20])
  expect_silent(sketch_ridge(tame, train$y))
  expect_silent(sketch_ridge(Matrix::Matrix(tame, sparse = TRUE), train$y, weights = weights))
  expect_silent(sketch_ridge(tame, train$y, weights = weights, intercept = FALSE))
})

test_that("tall data, which are compressed, get intervals from their own skewed errors", {
  withr::local_seed(1)
  n <- 30000
  x <- matrix(rnorm(n * 5, mean = 3), n)
  weights <- runif(n, 0.5, 2)
  y <- drop(x %*% 1:5) + (rexp(n) - 1) / sqrt(weights)
  fit <- sketch_ridge(x, y, weights = weights, lambda = 1)
  bounds <- predict(fit, x[1:2, ], interval = "prediction", level = 0.9, weights = c(1, 4))
  errors <- (bounds[, c("lwr", "upr")] - bounds[, "fit"]) * c(1, 2)
  # A quantile of 10,000 errors has the standard error sqrt(p (1 - p) / 10,000) over the density.
  margin <- 3 * sqrt(0.05 * 0.95 / 1e4) / 0.05
  expect_lt(max(abs(t(errors) - (qexp(c(0.05, 0.95)) - 1))), margin)
  expect_gt(abs(qnorm(0.05) - (qexp(0.05) - 1)), margin)
})

test_that("a sketch too small for the best penalty warns, and gives no figure for the full fit", {
  skip_if_not_installed("nycflights13")
  trips <- na.omit(as.data.frame(nycflights13::flights[seq(1, 336776, 500), ]))
  x <- Matrix::sparse.model.matrix(~ carrier + dest + tailnum, trips)[, -1]
  fit_to <- function(y, ...) sketch_ridge(x, y, size = 150, seed = 1, ...)
  full <- suppressWarnings(fit_to(trips$distance, method = "none"), classes = "sketchfit_warning")
  for (refit in c(FALSE, TRUE)) {
    expect_warning(
      fit <- fit_to(trips$distance, refit = refit), "too small.*`size`.*method = \"none\"",
      class = "sketchfit_warning_edge"
    )
    expect_gt(fit$risk, 2 * full$risk)
    printed <- paste(capture.output(fit, summary(fit)), collapse = " ")
    expect_match(printed, "may do better below")
    expect_no_match(printed, "would reach|almost nothing")
  }
  sound <- expect_silent(fit_to(trips$hour))
  expect_lt(sound$risk, 1.1 * fit_to(trips$hour, method = "none")$risk)
})
