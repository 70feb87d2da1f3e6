# Rows of very uneven length, as heavy tails give.
uneven_data <- function(n, p, tail = 1.5, seed = 1) {
  withr::with_seed(seed, {
    x <- matrix(rnorm(n * p), n) * exp(tail * rnorm(n))
    list(x = x, y = drop(sin(x[, 1]) + x %*% rnorm(p, sd = p^-0.5)) + rnorm(n))
  })
}

# Tall data in which each of a few rows is nearly alone in two directions, and misleads the other.
lonely_data <- function(n, p) {
  data <- ridge_data(n, p)
  data$x[, 1:3] <- data$x[, 1:3] / 1e4
  data$x[cbind(c(5, 1500, n), 1:3)] <- 1
  data$y <- data$y + 1e4 * data$x[, 1] * (seq_len(n) != 5)
  data
}

as_parts <- function(data, weights = 1) {
  frame <- data.frame(y = data$y, w = weights, data$x)
  chunks(1:3, function(k) frame[ceiling(3 * seq_len(nrow(frame)) / nrow(frame)) == k, ])
}

ridge_silently <- function(...) suppressWarnings(sketch_ridge(...), classes = "sketchfit_warning")

test_that("where GCV is right, the default is that fit", {
  for (shape in list(c(200, 500), c(600, 40), c(21000, 5))) {
    data <- ridge_data(shape[1], shape[2])
    refit <- list(size = 30, refit = TRUE, lambda = 10^(2:5))
    for (control in list(list(), list(size = 30), refit, list(solver = "iterative"))) {
      fit_by <- function(...) do.call(ridge_quietly, c(unname(data), control, ..., seed = 1))[-1]
      gcv <- fit_by(criterion = "gcv")
      gcv$path <- without_noisy_minimum(gcv$path, gcv$ensemble, shape[1])
      expect_identical(fit_by(), gcv)
    }
  }
})

test_that("the check is near leave-one-out, over shapes, weights, storage and solvers", {
  withr::local_seed(1)
  for (case in 1:24) {
    shape <- list(c(80, 200), c(400, 60), c(20000, 20))[[case %% 3 + 1]]
    data <- uneven_data(shape[1], shape[2], 0.8, seed = case)
    weights <- c(0, rexp(shape[1] - 1))^(case %% 2)
    intercept <- runif(1) < 0.7
    solver <- if (case > 18) "iterative" else "direct"
    stored <- if (runif(1) < 0.5) data$x else as_sparse(data$x)
    design <- least_squares_design(model_of_matrix(stored, data$y, weights, NULL, intercept))
    control <- ridge_control(
      lambda = 20, size = sample(c(15, 100), 1), method = sample(c("none", "gaussian"), 1),
      ensemble = 1, solver = solver, seed = case
    )
    solved <- solve_ridge(design, ridge_plan(design, intercept, control))
    member <- solved$members[[1]]
    sketch <- if (is.null(member$operator)) diag(shape[2]) else member_matrix(member)
    exact <- dense_ridge(data$x, data$y, 20, list(sketch), weights, intercept)
    expect_equal(solved$check[1], solved$risk, tolerance = 1e-3)
    # The iterative solver's 32 probes give each row's share to about 70%, and a few rows dominate.
    expect_equal(solved$check[2], exact$loocv, tolerance = if (case > 18) 0.3 else 0.03)
  }
})

test_that("where GCV is wrong, the default is leave-one-out, and says so", {
  skip_if_not_installed("modeldata")
  x <- as.matrix(modeldata::meats[1:150, 1:100])
  y <- modeldata::meats$fat[1:150]
  gcv <- sketch_ridge(x, y, criterion = "gcv")
  fit <- ridge_silently(x, y)
  expect_identical(c(gcv$criterion, fit$criterion), c("gcv", "loocv"))
  expect_identical(fit$path, sketch_ridge(x, y, criterion = "loocv")$path)
  expect_identical(fit$overruled, gcv[c("lambda", "risk")])
  expect_dense_ridge(fit, x, y, tolerance = 1e-3)
  for (shown in list(fit, summary(fit))) expect_output(print(shown), "GCV\\s+was\\s+set\\s+aside")

  refitted <- ridge_silently(x, y, size = 90, refit = TRUE, seed = 1)
  expect_equal(refitted$risk, dense_ridge(x, y, refitted$mu)$loocv, tolerance = 1e-3)
})

test_that("compressed rows and chunks are left out exactly", {
  data <- lonely_data(20000, 8)
  data$x <- cbind(data$x, 1, data$x[, 4], data$x[, 5])
  weights <- rep_len(c(1, 2, 0), 20000)
  for (method in c("none", "gaussian")) {
    fit_to <- function(...) ridge_silently(..., size = 10, method = method, ensemble = 2, seed = 1)
    fit <- fit_to(data$x, data$y, weights = weights)
    expect_identical(fit$criterion, "loocv")
    expect_dense_ridge(fit, data$x, data$y, weights = weights, tolerance = 1e-5)
    whole <- fit_to(data$x, data$y, weights = weights, criterion = "loocv")
    fields <- c("lambda", "risk", "error_quantiles")
    expect_equal(fit[fields], whole[fields], tolerance = 1e-5)
  }
  data <- lonely_data(3000, 8)
  weights <- rep(1:2, 1500)
  for (solver in c("direct", "iterative")) {
    fit <- suppressWarnings(
      sketch_ridge(y ~ . - w, as_parts(data, weights), weights = w, solver = solver),
      classes = "sketchfit_warning_uncertain"
    )
    expect_identical(fit$criterion, "loocv")
    expect_dense_ridge(fit, data$x, data$y, weights = weights, tolerance = 1e-5)
  }
})

test_that("chunks are read again for the check only if they have few rows for their columns", {
  reads <- function(n) {
    count <- 0
    frame <- as.data.frame(ridge_data(n, 2))
    ridge_quietly(y ~ ., chunks(1, function(k) {
      count <<- count + 1
      frame
    }))
    count
  }
  expect_equal(c(reads(500), reads(5000)), c(3, 2))
})

test_that("the iterative solver leaves rows out by probes", {
  skip_if_not_installed("modeldata")
  design <- real_designs[["concrete, cubic"]]()
  x <- design$x[1:500, ]
  y <- design$y[1:500]
  lambda <- 10^seq(-3, 1, by = 0.2)
  fit <- ridge_silently(x, y, lambda = lambda, solver = "iterative", seed = 1)
  exact <- ridge_silently(x, y, lambda = lambda, criterion = "loocv")
  expect_identical(c(fit$criterion, fit$solver), c("loocv", "iterative"))
  expect_between(fit$path$risk / exact$path$risk, 0.8, 1.25)
})

test_that("repeated rows give the fit of the distinct rows, with their counts as weights", {
  data <- ridge_data(60, 100)
  for (rows in list(c(1:60, 1:3), rep(1:60, 3), c(1:60, 1:30, 1:10))) {
    merged <- ridge_quietly(data$x, data$y, weights = tabulate(rows), criterion = "gcv")
    repeated <- list(x = data$x[rows, ], y = data$y[rows])
    for (input in list(unname(repeated), list(y ~ . - w, as_parts(repeated)))) {
      expect_warning(fit <- do.call(sketch_ridge, input), "60 distinct")
      expect_equal(c(fit$risk, nobs(fit)), c(merged$risk, length(rows)), tolerance = 1e-6)
      expect_equal(unname(coef(fit)), unname(coef(merged)), tolerance = 1e-6)
      iterative <- do.call(ridge_silently, c(input, solver = "iterative", seed = 1))
      expect_between(iterative$risk / merged$risk, 0.7, 1.4)
    }
  }
  expect_output(print(summary(fit)), "60\\s+distinct")
})

test_that("a risk that a few rows hold gets a warning", {
  data <- uneven_data(300, 20, tail = 2)
  data$y <- data$y + data$x[, 2]^2 / 100
  expect_warning(
    sketch_ridge(data$x, data$y, lambda = 1, standardize = FALSE), "standard error",
    class = "sketchfit_warning_uncertain"
  )
})

test_that("wild predictions are counted in a warning", {
  wild <- "sketchfit_warning_extrapolation"
  new <- data.frame(wt = c(3, 40, NA, -30, 6), hp = 100)
  fit <- sketch_ridge(mpg ~ wt + hp, mtcars)
  released <- replace(fit, "y_range", NULL)
  streamed <- sketch_ridge(mpg ~ wt + hp, chunks(1, function(k) mtcars))
  for (each in list(fit, released, streamed)) {
    expect_warning(predict(each, new), "2 of 5 rows.*row 2", class = wild)
    expect_warning(predict(each, new, lambda = 1:2), "2 of 5 rows", class = wild)
    expect_silent(predict(each, new[c(1, 3, 5), ], interval = "prediction", level = 0.8))
  }
  shifted <- sketch_ridge(mpg ~ wt + offset(hp / 100), mtcars)
  expect_silent(predict(shifted, data.frame(wt = 3, hp = 1e6)))
})
