wide <- ridge_data(60, 150)
tall <- ridge_data(200, 30)

test_that("sparse data, centred and scaled, give the dense result without a dense copy", {
  x <- patchy_matrix(2000, 3000, 0.005)
  y <- rowSums(x[, 1:500]) + normal_matrix(2000, 1)[, 1]
  dense <- ridge_quietly(x, y, size = 50, seed = 1)
  withr::local_options(sketchfit.max_memory = 8 * length(x) / 4)
  sparse <- ridge_quietly(as_sparse(x), y, size = 50, seed = 1)
  expect_equal(sparse$path, dense$path)
  expect_equal(coef(sparse), coef(dense))
})

test_that("hashed features are fitted and predicted", {
  hashed <- hash_features(warpbreaks, 2^12, formula = ~ wool * tension)
  fit <- ridge_quietly(hashed, warpbreaks$breaks, size = 64, lambda = c(0, 1), seed = 1)
  expect_equal(predict(fit, hashed, 0), unname(fitted(lm(breaks ~ wool * tension, warpbreaks))))
})

test_that("a constant column gets 0, also if it is constant only where there is weight", {
  weights <- c(0, 1 + 1:199 / 7)
  x <- cbind(tall$x, 0.1, c(9, rep(1 / 3, 199)), 0)
  for (stored in list(x, as_sparse(x))) {
    for (method in c("none", "sparse_sign")) {
      fit <- ridge_quietly(stored, tall$y, weights = weights, size = 20, method = method, seed = 1)
      expect_identical(unname(coef(fit)[32:34]), c(0, 0, 0))
      expect_dense_ridge(fit, x, tall$y, weights = weights)
    }
  }
  expect_cause(sketch_ridge(matrix(3, 9, 2), 1:9), "degenerate", "`x`")
  expect_cause(sketch_ridge(mpg ~ 1, mtcars), "degenerate")
})

test_that("a lambda without a score is never chosen", {
  for (criterion in c("gcv", "loocv")) {
    fit <- ridge_quietly(wide$x, wide$y, lambda = c(-1, 0, 1e4, 1e5), criterion = criterion)
    expect_identical(fit$path$risk[1:2], c(NA_real_, NA_real_))
    expect_identical(fit$lambda, 1e4)
  }
  expect_warning(sketch_ridge(wide$x, wide$y, lambda = c(-1, 0)), class = "sketchfit_warning_risk")
})

test_that("the default grid grows to bracket the best lambda, and else warns", {
  precise <- ridge_data(200, 30, noise = 0.003)
  for (solver in c("direct", "iterative")) {
    fit <- ridge_quietly(precise$x, precise$y, solver = solver)
    expect_lt(fit$risk, 1.01 * dense_ridge(precise$x, precise$y, 0)$risk)
  }
  expect_silent(fit <- sketch_ridge(precise$x, precise$y))
  expect_lt(fit$lambda, 0.01)
  expect_gt(fit$lambda, min(fit$path$lambda))

  edge <- "sketchfit_warning_edge"
  unrelated <- residuals(lm(tall$y ~ tall$x))
  expect_warning(sketch_ridge(tall$x, unrelated), "largest.*nothing", class = edge)
  expect_warning(sketch_ridge(tall$x, unrelated, solver = "iterative"), "largest", class = edge)
  expect_warning(sketch_ridge(tall$x, rowSums(tall$x)), "smallest.*no penalty", class = edge)
  expect_warning(sketch_ridge(tall$x, tall$y, lambda = 10^(4:5)), "smallest.*Widen", class = edge)
  expect_silent(sketch_ridge(tall$x, tall$y, lambda = 1e4))
})

test_that("repeated rows of wide data get a warning that the risk cannot be trusted", {
  rows <- rep(1:40, 2)
  cases <- list(list(), list(size = 100), list(criterion = "loocv"), list(solver = "iterative"))
  for (options in cases) {
    expect_warning(
      do.call(sketch_ridge, c(list(wide$x[rows, ], wide$y[rows], seed = 1), options)),
      "cannot be trusted",
      class = "sketchfit_warning_risk"
    )
  }
})

test_that("the units of the response, the columns and the weights change nothing else", {
  for (solver in c("direct", "iterative")) {
    fit_to <- function(x, y, ...) ridge_quietly(x, y, ..., size = 40, solver = solver, seed = 1)
    fit <- fit_to(wide$x, wide$y)
    larger <- fit_to(wide$x, 1000 * wide$y)
    expect_equal(larger$lambda, fit$lambda)
    expect_equal(coef(larger), 1000 * coef(fit), tolerance = 1e-3)
    heavy <- fit_to(wide$x, wide$y, weights = rep(1e12, 60))
    expect_equal(c(heavy$lambda / 1e12, heavy$risk), c(fit$lambda, fit$risk), tolerance = 1e-3)
    x <- cbind(1e9 + 1e3 * wide$x[, 1], 1e-9 * wide$x[, 2], wide$x[, -(1:2)])
    expect_equal(fitted(fit_to(x, wide$y)), fitted(fit), tolerance = 1e-3)
  }
  expect_warning(
    sketch_ridge(x, wide$y, standardize = FALSE, lambda = 1),
    class = "sketchfit_warning_scale"
  )
})

test_that("reaching max_iter is a warning", {
  expect_warning(
    fit <- sketch_ridge(wide$x, wide$y, solver = "iterative", lambda = 1, max_iter = 2),
    class = "sketchfit_warning_convergence"
  )
  expect_false(fit$converged)
  expect_identical(fit$iter, 2L)

  # A default grid needs to converge only around its best value.
  needed <- sketch_ridge(wide$x, wide$y, solver = "iterative", seed = 1)
  expect_silent(fit <- update(needed, max_iter = needed$iter - 2))
  expect_gt(min(fit$path$lambda), min(needed$path$lambda))
})

test_that("a formula is read as lm() reads it", {
  data <- transform(airquality, Month = factor(Month, 4:9), w = Day %% 4)
  formula <- Ozone ~ poly(Wind, 2) + Month * Temp + Solar.R + offset(Day / 10)
  exact <- lm(formula, data, Day > 2, w, na.action = na.exclude)
  fit <- sketch_ridge(formula, data, Day > 2, w, na.action = na.exclude, lambda = 0)
  expect_equal(coef(fit), coef(exact))
  expect_equal(residuals(fit), residuals(exact))
  expect_equal(nobs(fit), nobs(exact))
  expect_equal(predict(fit, data[c(9, 5, 150), ]), predict(exact, data[c(9, 5, 150), ]))
  expect_equal(predict(fit, interval = "prediction")[, "fit"], fitted(exact))
  expect_equal(update(fit, lambda = 2)$lambda, 2)
  expect_cause(predict(fit, transform(data, Month = "May")), "new_level", "May")
})

test_that("a matrix fit takes offsets and matches columns by name", {
  x <- as.matrix(mtcars[-1])
  fit <- sketch_ridge(x, mtcars$mpg, offset = mtcars$wt)
  plain <- sketch_ridge(x, mtcars$mpg - mtcars$wt)
  expect_equal(predict(fit, x[, 10:1], offset = mtcars$wt), fitted(plain) + mtcars$wt)
  expect_equal(dim(predict(plain, x[1, ], lambda = c(3, 30))), c(1, 2))
  expect_equal(dim(predict(plain, x[0, ], interval = "prediction", level = 0.5)), c(0, 3))
  expect_named(coef(sketch_ridge(x[, 1, drop = FALSE], mtcars$mpg, intercept = FALSE)), "cyl")
  expect_cause(predict(fit, x), "newdata", "offset")
})

test_that("a constant response is fitted exactly", {
  expect_warning(fit <- sketch_ridge(wide$x, rep(2, 60), size = 20, seed = 1), "`y` is constant")
  expect_equal(unname(coef(fit)), c(2, numeric(150)))
  expect_output(print(summary(fit)), "Ridge")
})

test_that("seeds fix the fit, and the data and R's stream are left alone", {
  x <- wide$x + 0
  fit_with <- function(seed) coef(ridge_quietly(x, wide$y, size = 20, seed = seed))
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(fit_with(5), fit_with(5))
  expect_identical(.Random.seed, before)
  expect_false(identical(fit_with(NULL), fit_with(NULL)))
  expect_identical(withr::with_seed(3, fit_with(NULL)), withr::with_seed(3, fit_with(NULL)))
  expect_identical(x, wide$x)
})

test_that("bad arguments are named", {
  fit_with <- function(...) sketch_ridge(wide$x, wide$y, ...)
  expect_cause(fit_with(lambda = c(1, NA)), "argument", "`lambda`")
  expect_cause(fit_with(size = 2.5), "size", "`size`")
  expect_cause(fit_with(size = 151, method = "orthogonal"), "size", "`size`")
  expect_cause(fit_with(size = 1e9), "memory", "`size`")
  expect_cause(fit_with(ensemble = 0), "argument", "`ensemble`")
  expect_cause(fit_with(alpha = 0), "argument", "`alpha`")
  expect_cause(fit_with(method = sketch_method("uniform", prob = 1:60)), "length", "150 columns")
  expect_cause(fit_with(solver = "iterative", lambda = 0), "argument", "`lambda`")
  expect_cause(fit_with(solver = "iterative", criterion = "loocv"), "argument", "`criterion`")
  expect_cause(sketch_ridge(wide$x, wide$y[-1]), "length", "`y`")
  expect_cause(sketch_ridge(wide$x, cbind(wide$y, 1)), "type", "`y`")
  expect_cause(sketch_ridge(wide$x, factor(wide$y)), "type", "`y`")
  expect_cause(sketch_ridge(replace(wide$x, 63, Inf), wide$y), "non_finite", "row 3, column 2")
  expect_cause(sketch_ridge(wide$x, replace(wide$y, 4, NA)), "non_finite", "`y`.*row 4")

  fit <- ridge_quietly(wide$x, wide$y, lambda = c(1, 100, 1e5))
  expect_cause(coef(fit, 0.5), "lambda", "from 1 to")
  expect_cause(predict(fit, lambda = 2), "newdata")
  expect_cause(predict(fit, wide$x, 1:2, interval = "prediction"), "argument", "`lambda`")
  expect_warning(predict(fit, interval = "prediction", level = 0.99), "too few errors")
})

test_that("a saved fit works, and a damaged one is an error", {
  fit <- ridge_quietly(cbind(wide$x, 0), wide$y, size = 20, seed = 1)
  expect_identical(coef(unserialize(serialize(fit, NULL))), coef(fit))
  for (name in c("members", "path", "scale", "varying", "n_features", "intercept", "lambda")) {
    for (value in list(NULL, "a", -1, list(1))) {
      expect_cause(coef(replace(fit, name, list(value))), "damaged")
    }
  }
  for (name in names(fit$members[[1]])) {
    damaged <- fit
    damaged$members[[2]][[name]] <- 1
    expect_cause(coef(damaged), "damaged")
  }
})
