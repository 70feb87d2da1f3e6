test_that("a penalty matrix is matched by its names", {
  fit <- function(penalty) {
    formula <- mpg ~ wt + hp + qsec
    sketch_glm(formula, gaussian, mtcars, lambda = 5, penalty = penalty, standardize = FALSE)
  }
  slopes <- c("wt", "hp", "qsec")
  shape <- matrix(c(9, 2, 0, 2, 4, 1, 0, 1, 1), 3, dimnames = list(slopes, slopes))
  expected <- c(dense_newton(mtcars[slopes], mtcars$mpg, gaussian(), 5, unname(shape)))
  others <- list(
    shape[3:1, 3:1], shape[3:1, c(2, 1, 3)], `rownames<-`(shape[3:1, 3:1], NULL),
    Matrix::Matrix(shape[3:1, 3:1]), `dimnames<-`(shape, list(1:3, 1:3))
  )
  for (penalty in others) expect_equal(unname(coef(expect_silent(fit(penalty)))), expected)
  expect_equal(coef(fit(shape[2:1, 2:1])), coef(fit(replace(shape, c(6, 8), 0))))
  dimnames(shape) <- rep(list(c("hp", "wt", "qsecs")), 2)
  expect_warning(fit(shape), "`qsecs`", class = "sketchfit_warning_argument")
})

test_that("coefficients between the penalties of a path have three digits, or a warning", {
  case <- path_cases()$binomial
  grids <- list(10^c(0, 2, 4, 6), 10^(0:4), c(0, 1000), c(1, 30, 40, 50, 2000), 10^seq(0, 4, 0.5))
  for (grid in c(grids, list(10^seq(0, 4, 0.25)))) {
    fit <- suppressWarnings(plain_path(case, lambda = grid))
    for (lambda in c(2, 45, 160, 999)) {
      warned <- length(capture_warnings(b <- coef(fit, lambda))) > 0
      truth <- dense_newton(case$x, case$y, case$family, lambda)[-1]
      error <- sum(abs(b[-1] - truth)) / sum(abs(truth))
      if (warned) expect_gt(error, 2e-4) else expect_lt(error, 0.01)
    }
    expect_silent(coef(fit, grid))
  }
  expect_silent(coef(fit, c(2, 45, 160, 999)))
  coarse <- without_edge(plain_path(case, lambda = grids[[1]]))
  expect_warning(predict(coarse, case$x, lambda = 999), class = "sketchfit_warning_interpolation")
})

test_that("ridge is exact between the penalties of a coarse path", {
  at <- function(lambda) without_edge(sketch_ridge(mpg ~ ., mtcars, lambda = lambda))
  expect_equal(coef(at(10^c(0, 2, 4, 6)), 999), coef(at(999)))
})

test_that("a path warns of predictions far outside its data", {
  wild <- "sketchfit_warning_extrapolation"
  far <- within(quakes[1:3, ], mag[2] <- 50)
  for (data in list(quakes, thirds(quakes))) {
    fit <- without_edge(sketch_glm(stations ~ mag + depth, poisson, data, lambda = c(1, 10)))
    expect_silent(predict(fit, quakes))
    expect_warning(predict(fit, far, "response"), "1 of 3 rows.*row 2", class = wild)
    expect_warning(predict(fit, far, lambda = c(1, 10)), class = wild)
  }
  formula <- stations ~ mag + offset(log(depth))
  fit <- without_edge(sketch_glm(formula, poisson, quakes, lambda = 1:2))
  expect_silent(predict(fit, within(quakes, depth <- 1e12)))
  fit <- sketch_glm(am ~ wt + hp, binomial, mtcars, lambda = 0.1, lower = -100)
  expect_silent(predict(fit, mtcars))
  expect_warning(predict(fit, within(mtcars, wt <- 1000 * wt)), class = wild)
})

test_that("upsampled rows get a warning, and rows that repeat by chance do not", {
  withr::local_seed(1)
  x <- matrix(rnorm(2300 * 60), 2300)
  y <- rbinom(2300, 1, plogis(x[, 1] - 2.5))
  rows <- c(which(y[1:300] == 0), sample(which(y[1:300] == 1), 260, TRUE))
  warnings <- capture_warnings(fit <- sketch_glm(x[rows, ], y[rows], binomial, lambda = NULL))
  expect_match(warnings, paste("Only", length(unique(rows)), "of.*Merge the copies"), all = FALSE)
  new_mu <- suppressWarnings(predict(fit, x[-(1:300), ], "response"))
  expect_gt(mean(binomial()$dev.resids(y[-(1:300)], new_mu, 1)), 1.5 * fit$risk)
  expect_silent(sketch_glm(x[1:300, ], y[1:300], binomial, lambda = NULL))
  expect_silent(sketch_glm(click ~ site + advert, binomial, click_data(2000), lambda = NULL))
})

test_that("glmnet's `s` is answered with `lambda`", {
  fit <- sketch_glm(mpg ~ ., gaussian, mtcars, lambda = NULL)
  for (fit in list(fit, update(fit, lambda = 2), sketch_ridge(mpg ~ ., mtcars))) {
    for (s in list("lambda.1se", 0.1)) {
      expect_error(predict(fit, mtcars, s = s), "`s`.*lambda", class = "sketchfit_error_argument")
      expect_error(coef(fit, s = s), "`s`.*lambda", class = "sketchfit_error_argument")
    }
  }
})

test_that("a fit at one penalty does not pass for that at another", {
  fit <- sketch_glm(mpg ~ ., gaussian, mtcars, lambda = 2)
  expect_identical(coef(fit, lambda = 2), coef(fit))
  expect_error(coef(fit, lambda = 999), "only `lambda` = 2", class = "sketchfit_error_argument")
})

test_that("a constant response is named", {
  data <- transform(mtcars, none = 0, same = 3.3)
  names_it <- function(expr, name) {
    warnings <- capture_warnings(expr)
    expect_match(warnings, paste0("`", name, "` is constant"))
  }
  for (rows in list(data, thirds(data))) {
    for (lambda in list(NULL, c(1, 10))) {
      names_it(sketch_glm(none ~ wt + hp, binomial, rows, lambda = lambda), "none")
      names_it(sketch_glm(none ~ wt + hp, poisson, rows, lambda = lambda), "none")
      names_it(sketch_glm(same ~ wt + hp, gaussian, rows, lambda = lambda), "same")
      names_it(sketch_ridge(same ~ wt + hp, rows, lambda = lambda), "same")
    }
  }
  names_it(sketch_ridge(same ~ wt + hp, data, weights = qsec), "same")
  expect_silent(sketch_glm(same ~ wt + offset(hp), gaussian, data, lambda = 1, lower = -100))
})

test_that("a path whose small penalties have no risk says so", {
  skip_if_not_installed("ggplot2")
  diamonds <- as.data.frame(ggplot2::diamonds)[seq(1, 53940, 5), ]
  expect_warning(
    sketch_glm(price ~ log(carat) + cut + color + clarity, Gamma(), diamonds, lambda = NULL),
    "far too strong", class = "sketchfit_warning_edge"
  )
})

test_that("a single fit does not answer for another penalty", {
  skip_if_not_installed("generics")
  for (lambda in 0:1) {
    fit <- sketch_glm(mpg ~ wt, gaussian, mtcars, lambda = lambda)
    for (method in c(coef, generics::tidy)) expect_cause(method(fit, lambda = 100), "argument")
  }
})

test_that("a likelihood-ratio test warns under a penalty or a robust covariance", {
  skip_if_not_installed("lmtest")
  test <- function(fitter, ...) {
    fits <- lapply(c(mpg ~ wt + qsec, mpg ~ wt), function(f) fitter(f, data = mtcars, ...))
    lmtest::lrtest(fits[[1]], fits[[2]])
  }
  expect_equal(expect_silent(test(sketch_lm))$Chisq, test(lm)$Chisq)
  expect_warning(test(sketch_lm, vcov = ~carb), "robust", class = "sketchfit_warning_test")
  expect_warning(test(sketch_glm, lambda = 30), "penalty", class = "sketchfit_warning_test")
})
