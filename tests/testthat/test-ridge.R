wide <- ridge_data(60, 150)
tall <- ridge_data(200, 30)

test_that("every method gives the dense formula, on and between the rows of the path", {
  for (method in setdiff(all_methods, "volume")) {
    for (size in c(25, 90)) {
      fit <- ridge_quietly(wide$x, wide$y, size = size, method = method, ensemble = 2, seed = 1)
      expect_dense_ridge(fit, wide$x, wide$y)
      expect_dense_ridge(fit, wide$x, wide$y, lambda = 123.456)
      expect_equal(anyNA(fit$path$mu[fit$path$lambda > 1]), method %in% methods_that("picks_rows"))
    }
  }
  fit <- ridge_quietly(wide$x, wide$y, size = 100, method = "volume", ensemble = 2, seed = 1)
  expect_dense_ridge(fit, wide$x, wide$y)
})

test_that("the dense formula holds over shapes, ranks, scales, weights and storage", {
  withr::local_seed(2)
  for (case in 1:40) {
    n <- sample(c(12, 70, 1100), 1)
    p <- sample(c(1, 2, 9, 130), 1)
    x <- patchy_matrix(n, p, runif(1, 0.3, 1), seed = case) * 10^runif(1, -4, 4)
    x[1, ] <- max(abs(x), 1e-4) * runif(p)
    if (p > 2) x[, 2] <- x[, 1]
    if (p > 9 && case %% 2 == 0) x[, 20:110] <- 0
    y <- drop(x[, 1] / max(abs(x)) + rnorm(n))
    options <- list(
      weights = c(1, 1, 0, rexp(n - 3))^(case %% 3 == 0), intercept = runif(1) < 0.7,
      standardize = runif(1) < 0.5
    )
    stored <- list(x, as_sparse(x), as.data.frame(x))[[sample(3, 1)]]
    fit <- do.call(ridge_quietly, c(list(
      stored, y,
      size = sample(c(3, 10, 40), 1), method = sample(c("none", "sparse_sign", "gaussian"), 1),
      ensemble = sample(3, 1), criterion = sample(c("gcv", "loocv"), 1)
    ), options))
    for (lambda in c(fit$lambda, mean(tail(fit$path$lambda, 2)))) {
      do.call(expect_dense_ridge, c(list(fit, x, y, lambda, tolerance = 1e-6), options))
    }
  }
})

test_that("members that share a pass are those that would have had their own", {
  data <- ridge_data(700, 2100)
  for_each_runtime(function() {
    fit <- sketch_ridge(data$x, data$y, size = 20, lambda = 50, ensemble = 7, seed = 1)
    apart <- update(fit, x = as_sparse(data$x))
    expect_equal(fit$path, apart$path)
    expect_equal(coef(fit), coef(apart))
  })
})

test_that("no sketch equals lm.ridge()", {
  skip_if_not_installed("MASS")
  lambda <- c(0, 0.37, 12, 4000)
  fit <- ridge_quietly(medv ~ ., MASS::Boston, method = "none", lambda = lambda)
  exact <- MASS::lm.ridge(medv ~ ., MASS::Boston, lambda = c(lambda, 5))
  expect_equal(unname(coef(fit, c(lambda, 5))), unname(t(coef(exact))), tolerance = 1e-10)
  expect_named(coef(fit), names(coef(lm(medv ~ ., MASS::Boston))))
  expect_equal(fit$path$mu, lambda)
  expect_equal(fit$path$risk_unsketched, fit$path$risk)
})

test_that("loocv equals refitting without each row", {
  weights <- rep(1:3, 10)
  for (data in list(wide, tall)) {
    for (method in c("none", "gaussian")) {
      fit_to <- function(rows) {
        sketch_ridge(
          data$x[rows, ], data$y[rows],
          weights = weights[rows], standardize = FALSE, lambda = 7, size = 12, method = method,
          ensemble = 2, criterion = "loocv", seed = 1
        )
      }
      errors <- vapply(1:30, function(i) data$y[i] - predict(fit_to((1:30)[-i]), data$x[i, ]), 0)
      expect_equal(fit_to(1:30)$risk, weighted.mean(errors^2, weights))
    }
  }
})

test_that("a size above the rank loses nothing at lambda = 0", {
  x <- tall$x %*% normal_matrix(30, 100)
  for (method in c("sparse_sign", "gaussian", "srht")) {
    fit <- sketch_ridge(x, tall$y, size = 50, method = method, lambda = 0, seed = 1)
    expect_equal(fitted(fit), unname(fitted(lm(tall$y ~ tall$x))))
    expect_equal(c(fit$mu, fit$df), c(0, 30))
  }
  fit <- sketch_ridge(wide$x, wide$y, size = 100, lambda = 0, seed = 1)
  expect_equal(fitted(fit), wide$y)
  expect_identical(fit$risk, NA_real_)
})

test_that("a negative lambda works down to its limit", {
  fit <- ridge_quietly(tall$x, tall$y, size = 10, lambda = c(-5, 0, 5), seed = 1)
  for (lambda in c(-5, -2, 0)) expect_dense_ridge(fit, tall$x, tall$y, lambda)
  expect_true(all(fit$path$mu > 0))
  limit <- -min(svd(scale(tall$x) * sqrt(200 / 199))$d)^2
  expect_cause(
    sketch_ridge(tall$x, tall$y, lambda = 1.01 * limit), "lambda", as.character(signif(limit, 6))
  )
  expect_dense_ridge(sketch_ridge(tall$x, tall$y, lambda = 0.99 * limit), tall$x, tall$y)
})

test_that("tall data, which are compressed, give the same fit and honest intervals", {
  data <- ridge_data(25000, 12)
  x <- cbind(data$x, 5, data$x[, 1])
  weights <- rep_len(c(1, 0, 4), 25000)
  for (method in c("none", "srht")) {
    fit <- ridge_quietly(x, data$y, weights = weights, size = 8, method = method, seed = 1)
    expect_dense_ridge(fit, x, data$y, weights = weights)
    bounds <- predict(fit, interval = "prediction", level = 0.9)[weights > 0, ]
    covered <- data$y[weights > 0] > bounds[, "lwr"] & data$y[weights > 0] < bounds[, "upr"]
    expect_lt(abs(mean(covered) - 0.9), 4 * sqrt(0.09 / 10000))
  }
})

test_that("refit is unsketched ridge at the best mu", {
  fit <- ridge_quietly(wide$x, wide$y, size = 40, refit = TRUE, seed = 1)
  expect_equal(fit$mu, fit$path$mu[which.min(fit$path$risk_unsketched)])
  exact <- dense_ridge(wide$x, wide$y, fit$mu)
  expect_equal(unname(coef(fit)), exact$coefficients)
  expect_equal(c(fit$df, fit$risk), c(exact$df, exact$risk))
  expect_equal(fitted(fit), predict(fit, wide$x, interval = "prediction", level = 0.8)[, "fit"])
  expect_dense_ridge(fit, wide$x, wide$y, fit$lambda)
  expect_output(print(fit), "final fit is unsketched")
  expect_cause(sketch_ridge(wide$x, wide$y, size = 9, ensemble = 1, refit = TRUE), "argument")
  expect_cause(sketch_ridge(wide$x, wide$y, size = 9, method = "uniform", refit = TRUE), "argument")
})

test_that("the iterative solver agrees with the direct one", {
  data <- ridge_data(300, 500)
  x <- data$x * (patchy_matrix(300, 500, 0.1) != 0)
  x[, 201:500] <- 0
  weights <- rep(1:2, 150)
  for (method in c("sparse_sign", "countsketch", "srht", "row_norm", "none")) {
    for (size in c(60, 400)) {
      fit_by <- function(solver) {
        ridge_quietly(
          as_sparse(x), data$y,
          weights = weights, size = size, method = method, ensemble = 2, lambda = c(30, 300, 3000),
          solver = solver, tol = 1e-8, seed = 1
        )
      }
      direct <- fit_by("direct")
      # Too little memory to store the sketch.
      fit <- withr::with_options(list(sketchfit.max_memory = 3.5e6), fit_by("iterative"))
      expect_true(fit$converged)
      expect_equal(coef(fit, c(30, 100, 3000)), coef(direct, c(30, 100, 3000)), tolerance = 1e-6)
      # Hutchinson's estimate has a variance of at most 2 df for each of its 63 probes.
      expect_lt(max(abs(fit$path$df - direct$path$df) / sqrt(2 * direct$path$df / 63)), 4)
      rss <- function(path) path$risk * (299 - path$df)^2
      expect_equal(rss(fit$path), rss(direct$path), tolerance = 1e-6)
    }
  }
})

test_that("the iterative solver finds the best lambda itself", {
  for (data in list(ridge_data(300, 500), ridge_data(900, 80, noise = 0.3))) {
    direct <- sketch_ridge(data$x, data$y, size = 200, seed = 1)
    fit <- sketch_ridge(data$x, data$y, size = 200, solver = "iterative", seed = 1)
    reached <- approx(direct$path$lambda, direct$path$risk, fit$lambda)$y
    expect_equal(reached, direct$risk, tolerance = 0.01)
  }
})

test_that("the default size and solver follow the shape", {
  plan <- function(n, p, ...) {
    design <- design_with_responses(new_design(n, "x", list(list(n_cols = p))), 0, "y")
    ridge_plan(design, FALSE, ridge_control(..., seed = 1))[c("method", "size", "iterative")]
  }
  expect_equal(plan(500, 2000), list(method = "none", size = 2000, iterative = FALSE))
  expect_equal(plan(4000, 20000), list(method = "sparse_sign", size = 1000, iterative = FALSE))
  expect_equal(plan(1e6, 2^22), list(method = "sparse_sign", size = 250000, iterative = TRUE))
  expect_false(plan(1e6, 500)$iterative)
  expect_false(plan(1e4, 1e5, size = 6000, criterion = "loocv")$iterative)
})

test_that("a fit to ten million columns is small", {
  skip_on_cran()
  columns <- withr::with_seed(1, sample(1e7, 150))
  x <- Matrix::sparseMatrix(c(row(wide$x)), columns[col(wide$x)], x = c(wide$x), dims = c(60, 1e7))
  fit <- ridge_quietly(x, wide$y, size = 30, method = "countsketch", ensemble = 2, seed = 1)
  expect_lt(length(serialize(fit[names(fit) != "call"], NULL)), 5e5)
  expect_equal(mean(residuals(fit)^2) / (1 - (1 + fit$df) / 60)^2, fit$risk)
})
