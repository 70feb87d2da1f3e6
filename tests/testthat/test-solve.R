least_norm <- function(a, b) {
  s <- svd(a)
  kept <- s$d > 1e-10 * s$d[1]
  drop(s$v[, kept, drop = FALSE] %*% (crossprod(s$u[, kept, drop = FALSE], b) / s$d[kept]))
}

# The squared errors after a fixed number of steps, over the error at the start.
errors_after <- function(a, x, steps, reps, ...) {
  b <- drop(a %*% x)
  vapply(seq_len(reps), function(seed) {
    fit <- suppressWarnings(sketch_solve(a, b, ..., tol = 1e-15, max_iter = steps, seed = seed))
    sum((fit$solution - x)^2) / sum(x^2)
  }, 0)
}

test_that("any shape, rank, scale and storage gives the solution of least norm", {
  withr::local_seed(1)
  for (case in 1:80) {
    dims <- sample(c(1, 2, 15, 70), 2, replace = TRUE)
    rank <- sample(c(min(dims), ceiling(min(dims) / 2)), 1)
    a <- spectrum_matrix(dims[1], dims[2], seq(3, 1, length.out = rank), case)
    b <- drop(a %*% rnorm(dims[2]))
    units <- 10^sample(c(-100, 0, 100), 2, replace = TRUE)
    stored <- sample(list(identity, as_sparse, as.data.frame), 1)[[1]](a) * units[1]
    size <- sample(list(NULL, 1, 4, 500), 1)[[1]]
    solver <- sample(c("accelerated", "sketch"), 1)
    target <- b * units[2]
    fit <- sketch_solve(stored, target, size = size, solver = solver, tol = 1e-11, seed = case)
    expect_equal(unname(fit$solution) * units[1] / units[2], least_norm(a, b))
  }
})

test_that("every operator solves a system, and the trace holds the true residual", {
  a <- normal_matrix(120, 20)
  b <- drop(a %*% (1:20))
  for (method in all_methods) {
    size <- if (method == "volume") 20 else 10
    fit <- sketch_solve(a, b, size = size, method = method, solver = "sketch", seed = 1)
    expect_equal(coef(fit), 1:20, tolerance = 1e-7)
    residual <- frobenius(b - a %*% fit$solution) / frobenius(b)
    expect_lt(abs(fit$trace$residual[nrow(fit$trace)] - residual), 1e-14)
    expect_lte(residual, 1e-8)
  }
})

test_that("each column of a matrix `b` meets the tolerance", {
  a <- spectrum_matrix(60, 60, seq(20, 1, length.out = 60))
  b <- cbind(big = 1e9 * (1:60), none = 0, small = 1e-9 * cos(1:60), first = a[, 1])
  for (case in list(list(size = 1), list(size = 10), list(size = 10, solver = "accelerated"))) {
    fit <- do.call(sketch_solve, c(list(a, b, seed = 1), case))
    expect_identical(colnames(fit$solution), colnames(b))
    expect_true(all(colSums((b - a %*% fit$solution)^2) <= 1e-16 * colSums(b^2)))
  }
})

test_that("empty and repeated equations do no harm", {
  a <- rbind(0, diag(5), 0, diag(5))
  for (size in c(1, 3, 12)) {
    fit <- sketch_solve(a, a %*% (1:5), size = size, method = "uniform", seed = 1)
    expect_equal(drop(fit$solution), 1:5)
    fit <- sketch_solve(as_sparse(a), a %*% (1:5), size = size, solver = "accelerated", seed = 1)
    expect_equal(drop(fit$solution), 1:5)
  }
  expect_identical(sketch_solve(a, numeric(12))$solution, numeric(5))
})

test_that("randomised Kaczmarz keeps its error bound", {
  d <- seq(3, 1, length.out = 10)
  a <- spectrum_matrix(50, 10, d)
  slowest <- svd(a)$v[, 10]
  for (steps in c(1, 20, 100)) {
    errors <- errors_after(a, slowest, steps, 300, size = 1)
    expect_mean_below(errors, (1 - 1 / sum(d^2))^steps)
  }
  # From the slowest direction, the first step attains the bound.
  expect_mean_below(-errors_after(a, slowest, 1, 300, size = 1), -(1 - 1 / sum(d^2)))
})

test_that("Gaussian blocks keep the bound that the low-rank error gives", {
  d <- c(rep(30, 4), seq(2, 1, length.out = 36))
  a <- spectrum_matrix(60, 40, d)
  missed <- mean(vapply(1:200, function(seed) {
    sum(qr.resid(qr(t(sketch(a, 10, "gaussian", seed = seed))), t(a))^2)
  }, 0))
  errors <- errors_after(a, svd(a)$v[, 40], 20, 200, size = 10, method = "gaussian")
  expect_mean_below(errors, (1 - 10 / missed)^20)
})

test_that("larger blocks gain more than in proportion when the spectrum decays", {
  a <- spectrum_matrix(200, 200, pmax(100 * 0.7^(0:199), 1))
  b <- drop(a %*% cos(1:200))
  rows_used <- vapply(c(2, 8, 32), function(size) {
    size * sketch_solve(a, b, size = size, tol = 1e-6, seed = 1)$iter
  }, 0)
  expect_lt(max(rows_used[-1] / rows_used[-3]), 0.5)
})

test_that("accelerated steps are not slowed by singular values that a block captures", {
  steps <- vapply(c(1, 1e2, 1e4), function(large) {
    a <- spectrum_matrix(400, 400, c(rep(large, 10), seq(2, 1, length.out = 390)))
    fit <- sketch_solve(a, cos(1:400), size = 100, solver = "accelerated", seed = 1)
    expect_equal(fit$solution, solve(a, cos(1:400)), tolerance = 1e-7)
    fit$iter
  }, 0)
  expect_lt(max(steps), 3 * steps[1])
})

test_that("an inconsistent system does not converge, and points to sketch_lm()", {
  a <- normal_matrix(100, 5)
  for (size in list(NULL, 1, 3, 100)) {
    for (solver in c("accelerated", "sketch")) {
      expect_warning(
        fit <- sketch_solve(a, cos(1:100), size = size, solver = solver, seed = 1),
        "stopped falling.*sketch_lm",
        class = "sketchfit_warning_convergence"
      )
      expect_false(fit$converged)
    }
  }
  expect_warning(sketch_solve(0 * t(a), 1:5), "sketch_lm")
  expect_cause(sketch_solve(0 * a, 1:100, size = 1), "degenerate")
})

test_that("`max_iter` is kept exactly", {
  a <- normal_matrix(50, 50)
  for (steps in c(1, 7, 30)) {
    for (solver in c("sketch", "accelerated")) {
      expect_warning(fit <- sketch_solve(a, 1:50, size = 5, solver = solver, max_iter = steps))
      expect_identical(fit$iter, steps)
    }
  }
})

test_that("a seed fixes the result for all threads, kernels and storage", {
  a <- patchy_matrix(300, 40)
  for (size in list(1, 8)) {
    run <- function(x) sketch_solve(x, a %*% (1:40), size = size, tol = 1e-3, seed = 2)
    fit <- run(a)
    expect_identical(run(a), fit)
    for_each_runtime(function() expect_equal(run(as_sparse(a)), fit))
  }
})

test_that("bad input is refused", {
  a <- diag(3)
  expect_cause(sketch_solve(a), "argument", "`b`")
  expect_cause(sketch_solve(a, 1:2), "length", "`b`")
  expect_cause(sketch_solve(a, c(1, NA, 3)), "non_finite", "`b`.*row 2")
  expect_cause(sketch_solve(a + c(0, Inf, 0), numeric(3)), "non_finite", "`a`.*row 2, column 1")
  expect_cause(sketch_solve(a, 1:3, size = 0), "size")
  expect_cause(sketch_solve(a, 1:3, tol = -1), "argument", "`tol`")
  expect_cause(sketch_solve(a, 1:3, solver = "accelerated", method = "srht"), "argument")
})

test_that("a result prints and plots, unless it is damaged", {
  fit <- sketch_solve(cbind(u = c(2, 0), v = c(0, 4)), c(2, 8))
  expect_equal(coef(fit), c(u = 1, v = 2))
  expect_output(print(fit), "Solved for 2 unknowns in 1 accelerated step,")
  # A logarithmic axis cannot show 0, so an exact solution is drawn at the rounding error.
  exact <- drawn_panels(plot(sketch_solve(diag(2), c(1, 0))))[[1]]
  expect_gt(min(exact$marks[[1]]$y), 0)
  expect_lt(min(exact$marks[[1]]$y), 1e-14)

  a <- normal_matrix(40, 5)
  b <- drop(a %*% 1:5)
  after <- function(steps) {
    suppressWarnings(sketch_solve(a, b, solver = "sketch", size = 1, max_iter = steps, seed = 1))
  }
  slow <- after(60)
  steps <- slow$trace$iter
  expect_gt(length(steps), 2)
  residuals <- vapply(steps[-1], function(k) frobenius(b - a %*% coef(after(k))), 0)
  expect_draws(
    plot(slow),
    log_curve_panel(steps, c(1, residuals / frobenius(b)), "o", c("Step", "Relative residual"))
  )
  fit$trace <- NULL
  expect_cause(print(fit), "damaged")
})

test_that("a long run keeps a thinned trace, from its first step to its last", {
  withr::local_seed(1)
  a <- qr.Q(qr(matrix(rnorm(300^2), 300))) %*% diag(10^seq(0, -7, length.out = 300))
  b <- rnorm(300)
  expect_warning(
    fit <- sketch_solve(a, b, size = 1, solver = "accelerated", max_iter = 2500),
    class = "sketchfit_warning_convergence"
  )
  expect_equal(range(fit$trace$iter), c(0, 2500))
  expect_false(is.unsorted(fit$trace$iter, strictly = TRUE))
  expect_lte(nrow(fit$trace), 2048)
  left <- sqrt(sum((b - a %*% fit$solution)^2) / sum(b^2))
  expect_equal(fit$trace$residual[nrow(fit$trace)], left)
})
