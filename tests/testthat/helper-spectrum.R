# An n by p matrix with random singular vectors and the singular values `d`.
spectrum_matrix <- function(n, p, d, seed = 1) {
  left <- qr.Q(qr(normal_matrix(n, length(d), seed)))
  right <- qr.Q(qr(normal_matrix(p, length(d), seed + 1000)))
  left %*% (d * t(right))
}

frobenius <- function(x) sqrt(sum(x^2))

# The mean of `values` may exceed `bound` by no more than its Monte Carlo error allows.
expect_mean_below <- function(values, bound) {
  expect_lte(mean(values), bound + 3 * sd(values) / sqrt(length(values)))
}
