expect_svd_of <- function(fit, x, tol = 1e-4, exact = svd(x, 0, 0)$d) {
  rank <- length(fit$d)
  slack <- tol * exact[seq_len(rank)] + 2e-14 * exact[1]
  lengths <- function(a) sqrt(colSums((a / max(exact[1], 1e-300))^2)) * exact[1]
  expect_true(all(abs(fit$d - exact[seq_len(rank)]) <= slack))
  expect_true(all(lengths(x %*% fit$v - sweep(fit$u, 2, fit$d, "*")) <= slack))
  expect_true(all(lengths(crossprod(x, fit$u) - sweep(fit$v, 2, fit$d, "*")) <= slack))
  expect_lt(max(abs(crossprod(fit$u) - diag(rank)), abs(crossprod(fit$v) - diag(rank))), 1e-12)
}

test_that("singular values match svd() to `tol`", {
  x <- spectrum_matrix(400, 250, 1 / sqrt(1:250))
  for (tol in c(0.1, 1e-2, 1e-4, 1e-8, 1e-13)) {
    for (solver in c("auto", "krylov", "direct")) {
      expect_svd_of(sketch_svd(x, 20, tol = tol, solver = solver, seed = 1), x, tol)
      expect_svd_of(sketch_svd(t(x), 20, tol = tol, solver = solver, seed = 1), t(x), tol)
    }
  }
  expect_identical(sketch_svd(x, 20, solver = "krylov")$solver, "krylov")
})

test_that("any shape, rank, scale and storage gives the SVD", {
  withr::local_seed(1)
  for (case in 1:60) {
    dims <- sample(c(1, 2, 7, 40, 90, 160), 2, replace = TRUE)
    x <- patchy_matrix(dims[1], dims[2], sample(c(0.01, 0.3, 1), 1), case)
    unit <- 10^sample(c(-200, -9, 0, 9, 200), 1)
    stored <- sample(list(identity, as_sparse, as.data.frame), 1)[[1]](x) * unit
    x <- x * unit
    rank <- sample(min(dims, sample(c(8, 200), 1)), 1)
    solver <- sample(c("auto", "krylov", "direct"), 1)
    expect_svd_of(sketch_svd(stored, rank, solver = solver, size = sample(8, 1), seed = case), x)
  }
})

test_that("centring and scaling are those of scale(), dense or sparse", {
  x <- sweep(abs(patchy_matrix(300, 150)), 2, 1:150, "*")
  for (center in list(TRUE, FALSE, 1:150 / 10)) {
    for (scale in list(TRUE, FALSE, sqrt(1:150))) {
      for (solver in c("krylov", "direct")) {
        for (stored in list(x, as_sparse(x))) {
          fit <- sketch_svd(stored, 4, center = center, scale = scale, solver = solver, seed = 1)
          expect_svd_of(fit, scale(x, center, scale))
        }
      }
    }
  }
  wide <- x[1:20, 1:40] + 1:20
  expect_equal(as.matrix(sketch_svd(wide, 20, center = TRUE, scale = TRUE)), wide)
})

test_that("a large mean does not spoil the centred values", {
  x <- patchy_matrix(300, 150, 0.02)
  x[, 1] <- 1e9 + 100 * normal_matrix(300, 1)
  for (stored in list(x, as_sparse(x))) {
    for (solver in c("krylov", "direct")) {
      fit <- sketch_svd(stored, 3, center = TRUE, solver = solver, seed = 1)
      expect_svd_of(fit, scale(x, scale = FALSE))
    }
  }
})

test_that("singular values down to 1e-12 keep their accuracy", {
  d <- c(10^-(0:12), 1e-12 * seq(0.9, 0.1, length.out = 187))
  x <- spectrum_matrix(300, 200, d)
  for (solver in c("auto", "krylov", "direct")) {
    fit <- sketch_svd(x, 13, tol = 1e-12, solver = solver, max_iter = 500, seed = 1)
    expect_lt(max(abs(fit$d / d[1:13] - 1)), 1e-4)
    expect_svd_of(fit, x)
  }
  spiked <- spectrum_matrix(300, 200, c(1e9, seq(2, 1, length.out = 199)))
  fit <- sketch_svd(spiked, 5, solver = "krylov", size = 4, seed = 1)
  expect_gt(fit$iter, 20)
  expect_svd_of(fit, spiked)
})

test_that("a value repeated more often than the block is wide is found each time", {
  for (spread in c(0, 1e-9, 1e-6, 1e-4)) {
    x <- spectrum_matrix(300, 250, c(3 + spread * (12:1) / 12, 2, 1.9, 1.8, 1.7, 0.1 / 1:234))
    expect_svd_of(sketch_svd(x, 8, solver = "krylov", size = 4, seed = 1), x)
  }
  expect_svd_of(sketch_svd(Matrix::Diagonal(300), 20, solver = "krylov", seed = 1), diag(300))
})

test_that("a flat spectrum meets `tol` or warns, with orthonormal vectors", {
  x <- normal_matrix(400, 300)
  expect_svd_of(sketch_svd(x, 10, solver = "krylov", seed = 1), x)
  expect_warning(
    fit <- sketch_svd(x, 10, max_iter = 2, seed = 1, solver = "krylov"),
    "max_iter",
    class = "sketchfit_warning_convergence"
  )
  expect_false(fit$converged)
  expect_svd_of(fit, x, fit$error * 1.001)
  expect_output(print(fit), "did not reach")
})

test_that("a rank above the true rank gives zeros and orthonormal vectors", {
  corner <- matrix(0, 300, 200)
  corner[1:2, 1:2] <- 1:4
  # The values are known, and svd()'s own zeros are less exact than this test asks.
  for (case in list(
    list(spectrum_matrix(300, 200, 3:1), 3:1), list(corner, svd(matrix(1:4, 2))$d),
    list(0 * corner, 0), list(0 * corner + 1, sqrt(300 * 200))
  )) {
    for (solver in c("auto", "krylov", "direct", "sketch")) {
      fit <- expect_silent(sketch_svd(case[[1]], 10, solver = solver, seed = 1))
      expect_svd_of(fit, case[[1]], exact = c(case[[2]], numeric(10)))
    }
  }
})

test_that("every operator starts the Krylov steps, and serves the range finder", {
  x <- spectrum_matrix(200, 150, 0.7^(1:150))
  for (method in setdiff(all_methods, "volume")) { # which needs a size above the rank of x
    fit <- sketch_svd(x, 3, solver = "sketch", method = method, size = 12, seed = 1)
    expect_lt(frobenius(x - as.matrix(fit)), 1.2 * frobenius(0.7^(4:150)))
    expect_svd_of(sketch_svd(t(x), 3, solver = "krylov", method = method, seed = 1), t(x))
  }
  hidden <- diag(c(5, rep(1, 199)))
  expect_svd_of(sketch_svd(hidden, 1, solver = "krylov", method = "uniform", seed = 1), hidden)
})

test_that("the range finder projects on the sketch, and keeps its error bound", {
  d <- c(rep(10, 5), rep(0.1, 55))
  x <- spectrum_matrix(100, 60, d)
  fit <- sketch_svd(x, 12, solver = "sketch", size = 12, seed = 1)
  range <- sketch(x, 12, "gaussian", side = "columns", seed = 1)
  expect_equal(as.matrix(fit), qr.fitted(qr(range), x))
  expect_identical(fit$converged, NA)
  errors <- vapply(1:300, function(seed) {
    sum((x - as.matrix(sketch_svd(x, 12, solver = "sketch", size = 12, seed = seed)))^2)
  }, 0)
  expect_mean_below(errors, (1 + 5 / (12 - 5 - 1)) * sum(d[-(1:5)]^2))
  expect_warning(sketch_svd(x, 8, solver = "sketch", tol = 1e-6), "solver = \"auto\"")
})

test_that("a seed fixes the result for all threads, kernels and storage", {
  x <- patchy_matrix(2000, 200) %*% diag(1 / 1:200)
  run <- function(x) sketch_svd(x, 5, solver = "krylov", seed = 3)
  fit <- run(x)
  expect_identical(run(x), fit)
  for_each_runtime(function() expect_equal(run(as_sparse(x))[1:3], fit[1:3]))
})

test_that("bad input is refused", {
  x <- normal_matrix(300, 200)
  expect_cause(sketch_svd(x), "argument", "`rank` is missing")
  for (rank in list(0, 2.5, 201, NA, "a")) expect_cause(sketch_svd(x, rank), "rank")
  expect_cause(sketch_svd(x, 2, tol = 0), "argument", "`tol`")
  expect_cause(sketch_svd(x, 2, center = 1:3), "argument", "`center`")
  expect_cause(sketch_svd(x, 5, solver = "sketch", size = 4), "size")
  expect_cause(sketch_svd(x[0, ], 1), "empty")
  constant <- cbind(a = 1:3, b = 2)
  expect_cause(sketch_svd(constant, 1, center = TRUE, scale = TRUE), "degenerate", "`b`")
  withr::with_options(list(sketchfit.max_memory = 1e4), expect_cause(sketch_svd(x, 50), "memory"))
  x[7, 3] <- NA
  for (solver in c("krylov", "direct", "sketch")) {
    expect_cause(sketch_svd(x, 2, solver = solver), "non_finite", "row 7, column 3")
    expect_cause(sketch_svd(t(x), 2, solver = solver), "non_finite", "row 3, column 7")
  }
})

test_that("a result prints and plots, unless it is damaged", {
  fit <- sketch_svd(volcano, 12, center = TRUE)
  expect_output(print(fit), "Rank 12 SVD of a centred 87 x 61 matrix")
  values <- svd(scale(volcano, scale = FALSE))$d[1:12]
  expect_draws(
    plot(fit, main = "Volcano"),
    log_curve_panel(1:12, values, "b", c("Volcano", "Index", "Singular value"))
  )
  fit$d <- fit$d[-1]
  expect_cause(as.matrix(fit), "damaged")
})
