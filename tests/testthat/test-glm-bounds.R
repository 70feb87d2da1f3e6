cases <- path_cases()

# The conditions of Karush, Kuhn and Tucker: the gradient vanishes, or pushes against a bound.
expect_minimum <- function(fit, case, lower, upper, shape = diag(ncol(case$x))) {
  b <- unname(coef(fit))[-1]
  residuals <- case$y - fitted(fit)
  descent <- drop(crossprod(case$x, residuals) - fit$lambda * shape %*% b)
  descent[(b == lower & descent < 0) | (b == upper & descent > 0)] <- 0
  expect_true(all(b >= lower & b <= upper))
  expect_lt(max(abs(c(sum(residuals), descent))), 1e-6 * sum(abs(case$y)))
}

test_that("bounds and weights give the optimum of glmnet", {
  skip_if_not_installed("glmnet")
  for (case in cases) {
    p <- ncol(case$x)
    x <- sweep(case$x, 2, seq_len(p), "*") + 3
    lambda <- c(30, 3, 0.3)
    weights <- prop.table(rep_len(c(1, 0, 3), p)) * p
    bounds <- list(rep_len(c(0, -0.01, -Inf), p), rep_len(c(0.02, Inf), p))
    fit <- without_edge(sketch_glm(
      x, case$y, case$family,
      lambda = lambda, penalty = weights, lower = bounds[[1]], upper = bounds[[2]]
    ))
    peer <- glmnet::glmnet(
      x, case$y, case$family$family,
      alpha = 0, lambda = lambda / nrow(x), penalty.factor = weights, lower.limits = bounds[[1]],
      upper.limits = bounds[[2]], thresh = 1e-18, maxit = 1e7
    )
    expect_equal(unname(coef(fit, lambda)), unname(as.matrix(coef(peer))), tolerance = 1e-5)
    expect_gt(sum(coef(fit)[-1] == bounds[[1]] | coef(fit)[-1] == bounds[[2]]), 1)
  }
})

test_that("random boxes are solved, with and without a penalty", {
  withr::local_seed(1)
  for (trial in 1:30) {
    case <- cases[[1 + trial %% 2]]
    p <- ncol(case$x)
    lower <- sample(c(-Inf, -0.2, 0, 0.03), p, TRUE)
    upper <- pmax(lower, sample(c(Inf, 0.2, 0, -0.03), p, TRUE))
    lambda <- sample(c(0, 0.01, 10), 1)
    fit <- suppressWarnings(
      plain_path(case, lambda = lambda, lower = lower, upper = upper),
      classes = "sketchfit_warning_separation"
    )
    expect_minimum(fit, case, lower, upper)
  }
})

test_that("bounds that do not bind change nothing, and those that do act as an offset", {
  free <- glm(stations ~ mag + depth, poisson, quakes)
  loose <- sketch_glm(stations ~ mag + depth, poisson, quakes, lower = -10)
  expect_equal(coef(loose), coef(free))
  expect_equal(AIC(loose), AIC(free))
  held <- update(loose, upper = c(mag = 1))
  fixed <- glm(stations ~ depth + offset(mag), poisson, quakes)
  expect_identical(coef(held)[["mag"]], 1)
  expect_equal(coef(held)[-2], coef(fixed))
  expect_equal(AIC(held), AIC(fixed))
  expect_output(print(held), "on\\sa\\sbound:\\s1")
  expect_error(vcov(held), "bounds", class = "sketchfit_error_unavailable")
  for (ask in list(anova, drop1, hatvalues, as_lm)) {
    expect_error(ask(held), class = "sketchfit_error_approximate")
  }
})

test_that("within bounds the risk is within 3% of true leave-one-out", {
  case <- cases$binomial
  fit <- function(x, y, lambda) {
    sketch_glm(x, y, binomial, lambda = lambda, lower = 0, upper = 0.5, standardize = FALSE)
  }
  truth <- left_out_deviance(case$x, case$y, binomial(), function(x, y) coef(fit(x, y, 10)))
  path <- without_edge(fit(case$x, case$y, c(10, 100)))
  expect_equal(path$path$risk[1], truth, tolerance = 0.03)
  expect_warning(between <- coef(path, c(15, 50)), class = "sketchfit_warning_interpolation")
  expect_true(all(between[-1, ] >= 0))
})

test_that("a matrix penalises differences, and fills in an empty column", {
  years <- setdiff(1:100, 41:50)
  x <- outer((years - 1) %/% 5, 0:19, "==") + 0
  case <- list(x = x, y = as.double(discoveries[years]), family = poisson())
  shape <- crossprod(diff(diag(20), differences = 2)) + diag(1e-3, 20)
  fit <- plain_path(case, lambda = NULL, penalty = shape)
  expected <- dense_newton(x, case$y, poisson(), fit$lambda, shape)
  expect_equal(unname(coef(fit)), c(expected), tolerance = 1e-6)
  expect_equal(unname(vcov(fit)), solve(attr(expected, "hessian")), tolerance = 1e-6)
  expect_equal(fit$edf, attr(expected, "edf"), tolerance = 1e-6)
  refit <- function(x, y) dense_newton(x, y, poisson(), fit$lambda, shape)
  expect_equal(fit$risk, left_out_deviance(x, case$y, poisson(), refit), tolerance = 0.03)
  held <- plain_path(case, lambda = 5, penalty = Matrix::Matrix(shape, sparse = TRUE), upper = 0.1)
  expect_minimum(held, case, -Inf, 0.1, shape)
})

test_that("weights act on the standardised columns, by either solver", {
  x <- as.matrix(mtcars[c("wt", "hp", "disp", "qsec")])
  spread <- apply(x, 2, sd) * sqrt(31 / 32)
  expected <- dense_newton(x, mtcars$carb, poisson(), 20, diag(c(1, 0, 5, 1) * spread^2))
  for (solver in c("direct", "iterative")) {
    fit <- sketch_glm(
      x, mtcars$carb, poisson,
      lambda = 20, penalty = c(disp = 5, hp = 0), solver = solver, tol = 1e-13
    )
    expect_equal(unname(coef(fit)), c(expected), tolerance = 1e-6)
  }
})

test_that("what has no single or finite optimum gives a warning", {
  data <- data.frame(x = 1:20, y = rep(0:1, each = 10), z = sin(1:20), one = 1)
  separation <- "sketchfit_warning_separation"
  expect_warning(sketch_glm(y ~ x + z, binomial, data, lower = 0), class = separation)
  expect_warning(
    sketch_glm(y ~ x + z, binomial, data, lambda = 1, penalty = c(x = 0)),
    class = separation
  )
  expect_identical(coef(expect_silent(sketch_glm(y ~ x, binomial, data, upper = 2)))[["x"]], 2)
  expect_warning(
    twice <- sketch_glm(z ~ x + I(2 * x), gaussian, data, upper = 5),
    class = "sketchfit_warning_rank"
  )
  expect_equal(fitted(twice), fitted(lm(z ~ x, data)))
  constant <- sketch_glm(z ~ x + one, gaussian, data, lower = c(one = 2))
  expect_identical(coef(constant)[["one"]], 2)
  expect_equal(fitted(constant), fitted(twice))
})

test_that("bad penalties and bounds are refused by name", {
  refused <- function(pattern, ..., lambda = 1) {
    expect_error(
      sketch_glm(am ~ wt + hp + qsec, binomial, mtcars, lambda = lambda, ...), pattern,
      class = "sketchfit_error"
    )
  }
  for (lambda in list(-1, c(1, NA), numeric(), "1", Inf)) refused("`lambda`", lambda = lambda)
  for (penalty in list(-1, NA, "1", 1:2, diag(2), diag(c(1, -1, 1)), matrix(1:9, 3), c(cyl = 1))) {
    refused("`penalty`", penalty = penalty)
  }
  for (lower in list(NULL, NA, Inf, "0", 1:2, c(wt = 0, wt = 1), c(`(Intercept)` = 0))) {
    refused("`lower`", lower = lower)
  }
  refused("`lower` is above `upper` for `hp`", lower = c(0, 2, 0), upper = 1)
  refused("`upper`", upper = 1, solver = "iterative")
  refused("`probes`", probes = 9)
  refused("`probes`", penalty = diag(3), probes = 8, lambda = NULL)
  refused("`solver`", solver = "exact")
  expect_warning(sketch_glm(am ~ wt, binomial, mtcars, penalty = 2), "no effect")
})
