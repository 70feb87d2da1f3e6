thirds <- rep(0:2, each = 100)
free_methods <- c("gaussian", "sparse_sign", "orthogonal", "srft", "srht")

test_that("the reference values are met", {
  at <- function(...) implicit_ridge(thirds, 240, lambda = 1, ...)
  expect_equal(at()$mu, 1.6329931618554339, tolerance = 1e-12)
  expect_equal(at(method = "orthogonal")$mu, 1.1672219077226569, tolerance = 1e-12)
  expect_equal(at()$mu_prime, 0.8125669139059257, tolerance = 1e-12)
  expect_equal(at(psi = thirds)$mu_prime, 0.4039216464579655, tolerance = 1e-12)
})

test_that("lambda and mu convert back and forth, over ranks, sizes and scales", {
  withr::local_seed(1)
  for (case in 1:60) {
    unit <- 10^runif(1, -8, 8)
    spectrum <- unit * c(1 + rexp(60), numeric(sample(c(0, 40), 1)))
    size <- sample(c(5, 30, 59, if (length(spectrum) > 60) 90), 1)
    method <- sample(c(free_methods, "countsketch"), 1)
    lambda <- unit * c(0, 1e-3, 1, 1e4)
    there <- implicit_ridge(spectrum, size, lambda = lambda, method = method)
    expect_equal(implicit_ridge(spectrum, size, mu = there$mu, method = method), there)
    expect_equal(there$df, vapply(there$mu, function(mu) sum(1 / (1 + mu / spectrum[1:60])), 0))
    expect_true(all(there$mu >= lambda & there$mu_prime > 0))
    if (method == "gaussian") expect_equal(there$mu * (1 - there$df / size) / unit, lambda / unit)
  }
})

test_that("a sketch that loses nothing adds no penalty", {
  expect_identical(implicit_ridge(thirds, 240, lambda = 0)$mu, 0)
  expect_equal(implicit_ridge(thirds, 200, lambda = 0)$mu, 0)
  whole <- implicit_ridge(1:50, 50, lambda = c(-0.5, 0, 2), method = "orthogonal")
  expect_equal(whole$mu, whole$lambda)
  expect_equal(whole$mu_prime, c(0, 0, 0))
})

test_that("the limit of lambda is the edge of the Marchenko-Pastur law", {
  limit <- -(sqrt(400 / 100) - 1)^2
  expect_lt(implicit_ridge(rep(1, 400), 100, lambda = limit + 1e-6)$mu, 1.01)
  expect_cause(implicit_ridge(rep(1, 400), 100, lambda = -1.01), "lambda", "above -1,")
  expect_cause(implicit_ridge(rep(1, 400), 100, mu = 0.9), "lambda", "`mu`.*above 1,")
})

test_that("sketch_pinv() is its formula", {
  a <- crossprod(patchy_matrix(25, 40))
  for (method in setdiff(all_methods, "volume")) {
    s <- t(as.matrix(sketch_operator(a, 12, method, seed = 1)))
    expected <- s %*% solve(crossprod(s, a %*% s) + diag(0.5, 12), t(s))
    expect_equal(sketch_pinv(a, 12, method, lambda = 0.5, seed = 1), expected)
  }
  inverse <- sketch_pinv(as_sparse(a), 35, "gaussian", seed = 1)
  expect_equal(a %*% inverse %*% a, a)
})

test_that("the sketched pseudoinverse has the mean and the variance that theory gives", {
  by_eigenvalue <- function(x, spectrum) as.vector(tapply(x, spectrum, mean))
  for (spectrum in list(thirds, c(2, thirds)[1:256])) {
    for (method in free_methods) {
      theory <- implicit_ridge(spectrum, 150, lambda = 0.5, method = method)
      draws <- lapply(1:12, function(seed) {
        sketch_pinv(diag(spectrum), 150, method, lambda = 0.5, seed = seed)
      })
      shifted <- 0:2 + theory$mu
      first <- sapply(draws, function(m) by_eigenvalue(diag(m), spectrum) * shifted)
      second <- sapply(draws, function(m) by_eigenvalue(rowSums(m^2), spectrum) * shifted^2)
      # The limit is off by about 1 / size.
      margin <- function(x) 4 * apply(x, 1, sd) / sqrt(12) + rowMeans(x) / 150
      expect_lt(max(abs(rowMeans(first) - 1) - margin(first)), 0, label = method)
      added <- rowMeans(second) - 1
      expect_lt(max(abs(added - theory$mu_prime) - margin(second)), 0, label = method)
      expect_gt(abs(mean(first[1, ]) * 0.5 / theory$mu - 1), 0.2)
    }
  }
})

# Thanei, Heinze and Meinshausen (2017), for X'X = I, Gaussian S and lambda = 0.
test_that("small sketches have the closed-form risks, and average to ridge", {
  p <- 20
  q <- 5
  x <- qr.Q(qr(normal_matrix(40, p)))
  truth <- drop(normal_matrix(p, 1, seed = 2))
  sigma <- 0.8
  fit <- function(seed, ensemble) {
    y <- drop(x %*% truth + sigma * normal_matrix(40, 1, seed = 100 + seed))
    estimate <- coef(sketch_ridge(
      x, y,
      intercept = FALSE, standardize = FALSE, lambda = 0, size = q, method = "gaussian",
      ensemble = ensemble, criterion = "gcv", seed = seed
    ))
    list(estimate = unname(estimate), ridge = drop(crossprod(x, y)) * q / p)
  }
  expect_risk <- function(ensemble, reps, expected) {
    losses <- vapply(seq_len(reps), function(seed) sum((fit(seed, ensemble)$estimate - truth)^2), 0)
    expect_lt(abs(mean(losses) - expected), 3.5 * sd(losses) / sqrt(reps))
  }
  single <- sigma^2 * q + sum(truth^2) * (p - q) / p
  of_mean <- sigma^2 * q^2 / p + sum(truth^2) * (p - q)^2 / p^2
  expect_risk(1, 200, single)
  expect_risk(25, 80, of_mean + (single - of_mean) / 25)
  many <- fit(1, 2000)
  expect_equal(many$estimate, many$ridge, tolerance = 4 * sqrt((p / q - 1) / 2000))
})

test_that("CountSketch has a penalty of its own", {
  basis <- qr.Q(qr(normal_matrix(300, 300)))
  a <- basis %*% (thirds * t(basis))
  inverse <- sketch_pinv(a, 150, "countsketch", lambda = 0.5, ensemble = 20, seed = 1)
  trace <- function(method) {
    sum(1 / (thirds + implicit_ridge(thirds, 150, lambda = 0.5, method = method)$mu))
  }
  expect_equal(sum(diag(inverse)), trace("countsketch"), tolerance = 0.02)
  expect_gt(trace("orthogonal") / sum(diag(inverse)), 1.1)
})

test_that("bad arguments are named", {
  expect_cause(implicit_ridge(thirds, 10), "argument", "exactly one")
  expect_cause(implicit_ridge(c(1, -1), 1, lambda = 1), "argument", "`spectrum`")
  expect_cause(implicit_ridge(diag(3), 1, lambda = 1), "type", "`spectrum`")
  expect_cause(implicit_ridge(thirds, 10, lambda = 1, psi = 1:2), "length", "`psi`")
  expect_cause(implicit_ridge(thirds, 10, lambda = 1, method = "uniform"), "argument", "`method`")
  expect_cause(implicit_ridge(thirds, 301, lambda = 1, method = "orthogonal"), "size")
  expect_cause(sketch_pinv(normal_matrix(4, 4), 2), "argument", "symmetric")
  expect_cause(sketch_pinv(normal_matrix(4, 3), 2), "argument", "square")
  expect_cause(sketch_pinv(-diag(9), 3), "argument", "semi-definite")
  expect_cause(sketch_pinv(diag(c(1, NA)), 1), "non_finite", "`a`")
  expect_cause(sketch_pinv(diag(9), 3, "orthogonal", lambda = -4), "lambda", "above -3,")
})
