# The mean eigenvalue of the whitened estimate, less 1, in standard errors and as it is.
inversion_bias <- function(x, size, method, debias, lambda = 0) {
  exact <- crossprod(x) + diag(lambda, ncol(x))
  batches <- vapply(1:20, function(seed) {
    inverse <- sketch_inverse(
      x, size, method,
      lambda = lambda, ensemble = 25, debias = debias, seed = seed
    )
    mean(diag(inverse %*% exact)) - 1
  }, 0)
  list(bias = mean(batches), se = sd(batches) / sqrt(20))
}

test_that("every gain removes the inversion bias, which plain sketches have", {
  x <- normal_matrix(500, 12)
  for (method in all_methods) {
    # Only two gains are exact; the others leave a term of order 1 / size.
    remainder <- if (method %in% c("gaussian", "volume")) 0 else 1.5 / 80
    debiased <- inversion_bias(x, 80, method, TRUE)
    plain <- inversion_bias(x, 80, method, FALSE)
    expect_lt(abs(debiased$bias), remainder + 3.5 * debiased$se, label = method)
    expect_gt(plain$bias, 0.1, label = method)
    expect_gt(plain$bias, remainder + 3.5 * plain$se, label = method)
  }
})

test_that("under a penalty the gain follows the effective dimension", {
  x <- normal_matrix(600, 40) %*% diag(0.9^(1:40))
  for (method in c("sparse_sign", "srht", "less", "leverage")) {
    expect_lt(abs(inversion_bias(x, 60, method, TRUE, lambda = 10)$bias), 0.02, label = method)
    expect_gt(inversion_bias(x, 60, method, FALSE, lambda = 10)$bias, 0.08, label = method)
  }
})

whitened_error <- function(x, ...) {
  root <- chol(crossprod(x))
  norm(root %*% sketch_inverse(x, ..., seed = 1) %*% t(root) - diag(ncol(x)), "2")
}

test_that("less matches gaussian on very uneven leverage, where a scalar fails uniform draws", {
  x <- uneven_matrix(1000, 10)^3
  expect_gt(max(exact_leverage(x)), 0.99)
  gaussian <- whitened_error(x, 200, "gaussian", ensemble = 200)
  expect_lt(whitened_error(x, 200, "less", ensemble = 200), 1.5 * gaussian)
  expect_gt(whitened_error(x, 200, "less_uniform", ensemble = 200), 10 * gaussian)
})

# The lower bound of Derezinski et al. (2021). Each column has rows of its own, which are drawn
# a binomial number of times, with probabilities within a factor 2 of their leverage.
test_that("no scalar takes the bias of plain leverage sampling below the order d / size", {
  d <- 8
  x <- kronecker(diag(d), matrix(1 / 5, 25))
  share <- rep(c(1, 3) / (2 * d), each = d / 2)
  method <- sketch_method("leverage", prob = rep(share, each = 25))
  by_half <- function(size, method, debias) {
    inverse <- sketch_inverse(x, size, method, ensemble = 4000, debias = debias, seed = 1)
    unname(tapply(diag(inverse), share, mean))
  }
  left_by_best_scalar <- function(means) abs(diff(means)) / sum(means)
  for (size in c(160, 320)) {
    exact <- vapply(unique(share), function(p) sum(dbinom(1:size, size, p) * size * p / 1:size), 0)
    standard_error <- sqrt(2 * d / size / (4000 * d / 2))
    plain <- by_half(size, method, FALSE)
    expect_lt(max(abs(plain - exact)), 4.5 * standard_error)
    expect_gt(left_by_best_scalar(plain), 0.5 * d / size)
    expect_lt(left_by_best_scalar(by_half(size, method, TRUE)), 0.25 * d / size)
    expect_lt(left_by_best_scalar(by_half(size, "less", TRUE)), 0.25 * d / size)
  }
})

test_that("averaging debiased inverses keeps improving where plain ones stall", {
  x <- normal_matrix(1000, 20)
  errors <- function(debias) {
    vapply(c(40, 1000), function(k) whitened_error(x, 100, ensemble = k, debias = debias), 0)
  }
  debiased <- errors(TRUE)
  plain <- errors(FALSE)
  expect_lt(debiased[2], debiased[1] / 2.5)
  expect_gt(plain[2], plain[1] / 2.5)
  expect_gt(plain[2], 0.25)
})

test_that("a doubtful or impossible inverse says so", {
  x <- normal_matrix(500, 10)
  expect_warning(
    sketch_inverse(x, 16, "leverage", seed = 1),
    class = "sketchfit_warning_small_size"
  )
  expect_cause(sketch_inverse(cbind(x, x[, 1]), 100), "rank", "`lambda`")
  expect_cause(sketch_inverse(x, 10), "size", "`size`")
  expect_cause(sketch_inverse(x, 5, debias = FALSE), "size", "`size`")
  expect_cause(sketch_inverse(x, 5, lambda = 1e-3), "size", "`size`")
  expect_cause(sketch_inverse(x, 50, lambda = -1), "argument", "`lambda`")
  expect_equal(rownames(sketch_inverse(trees, 20, seed = 1)), names(trees))
})
