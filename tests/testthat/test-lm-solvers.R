read_nist <- function(name) {
  lines <- readLines(file.path(Sys.getenv("SKETCHFIT_NIST"), paste0(name, ".dat")))
  range <- as.integer(
    strsplit(
      sub(".*lines (\\d+) to +(\\d+).*", "\\1 \\2", grep("Data +\\(lines", lines, value = TRUE)),
      " "
    )[[1]]
  )
  data <- as.matrix(utils::read.table(text = lines[range[1]:range[2]]))
  certified <- utils::read.table(text = grep("^ +B[0-9]+ ", lines, value = TRUE))
  powers <- as.integer(sub("B", "", certified[[1]]))
  rows <- rep(seq_len(nrow(data)), ceiling(40000 / nrow(data)))
  x <- if (ncol(data) > 2) cbind(1, data[, -1]) else outer(data[, 2], powers, "^")
  list(x = x[rows, , drop = FALSE], y = data[rows, 1], certified = certified[[2]])
}

test_that("the NIST problems keep their terms, and all but 1 of lm()'s digits", {
  skip_if(Sys.getenv("SKETCHFIT_NIST") == "", "SKETCHFIT_NIST is not set")
  for (name in c(
    "Filip", "Longley", "Norris", "Pontius", "NoInt1", "NoInt2", paste0("Wampler", 1:5)
  )) {
    problem <- read_nist(name)
    digits <- function(b) min(15, -log10(abs(b / problem$certified - 1)))
    fitted_digits <- function(...) {
      digits(coef(sketch_lm(problem$x, problem$y, intercept = FALSE, ...)))
    }
    wanted <- digits(lm.fit(problem$x, problem$y, tol = 1e-12)$coefficients) - 1
    for_each_runtime(function() {
      expect_gte(fitted_digits(method = "none"), wanted, label = name)
      expect_gte(fitted_digits(solver = "exact"), wanted, label = name)
      if (!startsWith(name, "NoInt")) {
        centred <- sketch_lm(problem$x[, -1], problem$y, solver = "exact")
        expect_gte(digits(coef(centred)), wanted, label = name)
      }
    })
    for (seed in 1:10) {
      expect_gte(fitted_digits(solver = "precondition", seed = seed), wanted, label = name)
    }
  }
})

test_that("every operator drives every iterative solver to its tolerance", {
  data <- regression_data()
  full <- lm(y ~ x + z + f, data)
  excess <- function(fit) sum((fitted(fit) - fitted(full))^2) / deviance(full)
  for (method in all_methods) {
    fit <- function(...) sketch_lm(y ~ x + z + f, data, size = 120, method = method, seed = 1, ...)
    expect_lt(excess(fit(solver = "precondition")), 1e-23, label = method)
    expect_lt(excess(fit(solver = "iterative", debias = FALSE)), 1e-19, label = method)
    descent <- fit(solver = "sgd", tol = 0.01)
    expect_lt(excess(descent), 2e-4, label = method)
    expect_between(descent$excess / excess(descent), 0.4, 2.5)
    expect_between(sqrt(diag(vcov(fit(solver = "precondition")) / vcov(full))), 0.75, 1.25)
  }
})

test_that("the iterative Hessian sketch gains about d / m a step, and more with an ensemble", {
  x <- normal_matrix(6000, 31)
  rate <- function(...) {
    trace <- sketch_lm(
      x[, -1], x[, 1], intercept = FALSE, solver = "iterative", size = 300, ...
    )$trace
    exp(mean(diff(log(trace$excess))))
  }
  for (method in c("sparse_sign", "less", "leverage")) {
    expect_between(rate(method = method, seed = 1), 0.07, 0.13)
  }
  expect_between(rate(ensemble = 4, seed = 1), 0.018, 0.035)
})

test_that("a sketch that overshoots cannot raise the loss", {
  x <- uneven_matrix(3000, 6)
  fit <- sketch_lm(
    x[, -1], x[, 1], solver = "iterative", size = 150, method = "uniform", debias = FALSE,
    max_iter = 2000, seed = 1
  )
  expect_equal(coef(fit), coef(lm(x[, 1] ~ x[, -1])), ignore_attr = TRUE)
})

test_that("SGD's excess falls as one over its steps, whatever the conditioning", {
  z <- normal_matrix(20000, 21)
  x <- z[, -1] %*% (diag(10^seq(0, -5, length.out = 20)) %*% normal_matrix(20, 20))
  expect_warning(
    fit <- sketch_lm(x, z[, 1], solver = "sgd", size = 300, tol = 0, max_iter = 1024, seed = 1),
    class = "sketchfit_warning_convergence"
  )
  late <- fit$trace[fit$trace$iteration >= 64, ]
  expect_between(late$excess * 256 * late$iteration / 21, 0.3, 8)
})

test_that("a solver that stops short warns, and one with nothing to do converges", {
  data <- regression_data()
  for (solver in c("precondition", "iterative", "sgd")) {
    expect_warning(
      fit <- sketch_lm(y ~ x + z + f, data, size = 50, solver = solver, max_iter = 2, seed = 1),
      "`max_iter`",
      class = "sketchfit_warning_convergence"
    )
    expect_false(fit$converged)
    expect_equal(fit$iter, 2)
    expect_output(print(fit), "did not\\s+converge")
    for (formula in c(I(2 * x + 1) ~ x, I(0 * x) ~ x)) {
      expect_silent(exact <- sketch_lm(formula, data, size = 50, solver = solver, seed = 1))
      expect_lt(max(abs(residuals(exact))), 1e-13)
      expect_lt(exact$excess, 1e-12)
    }
  }
})
