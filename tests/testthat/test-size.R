test_that("sketch_size() is the smallest size that meets the excess", {
  for (d in c(1, 24, 200)) {
    for (excess in c(0.5, 0.05, 0.003)) {
      m <- sketch_size(d, excess) - 0:1
      expect_equal(d / (m - d - 1) <= excess, c(TRUE, FALSE))
      m <- sketch_size(d, excess, n = 8000, method = "srht") - 0:1
      expect_equal(d / (m - d - 1) * (8192 - m) / (8192 - d) <= excess, c(TRUE, FALSE))
    }
  }
  expect_equal(sketch_size(200, n = 1000), 1000)
  expect_cause(sketch_size(10, 0), "argument", "`excess`")
})

test_that("sketch_size(bias =) reaches that bias on even and uneven leverage", {
  d <- 4
  designs <- list(
    even = normal_matrix(300, d), heavy_tails = uneven_matrix(300, d)^3,
    lone_rows = rbind(diag(d), normal_matrix(300, d) / 1000)
  )
  for (x in designs) {
    basis <- qr.Q(qr(x))
    bias_at <- function(size, method, debias = TRUE) {
      inverse <- sketch_inverse(basis, size, method, ensemble = 1500, debias = debias, seed = 1)
      norm(inverse - diag(d), "2")
    }
    for (method in c("less", "sparse_sign", "rademacher")) {
      size <- sketch_size(d, bias = 0.1, method = method)
      expect_lt(bias_at(size, method), 0.1, label = method)
      expect_gt(bias_at(size, method, debias = FALSE), 0.1, label = method)
    }
  }
  # A Gaussian sketch of one column, times m / (m - 1), has the bias 1 / (m - 2).
  expect_equal(1 / (sketch_size(1, bias = 0.01, method = "rademacher") - 2), 0.01)
  expect_equal(sketch_size(200, bias = 1e-6, n = 5000), 5000)
  expect_warning(sketch_size(9, bias = 0.1, method = "uniform"), "depends on the data")
  expect_cause(sketch_size(10, bias = 0), "argument", "`bias`")
  expect_cause(sketch_size(10, 0.1, bias = 0.1), "argument", "not both")
})

test_that("a sketch of jl_size() columns keeps all distances", {
  points <- normal_matrix(40, 2000)
  small <- sketch(points, jl_size(40, 0.3), side = "columns", seed = 1)
  expect_between((dist(small) / dist(points))^2, 0.7, 1.3)
  expect_equal(jl_size(1e6, 0.5), 664)
  expect_cause(jl_size(10, 1), "argument", "`distortion`")
})
