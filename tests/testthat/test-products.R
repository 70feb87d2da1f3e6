# The package's own matrix products, against R's.

for_each_product_source <- function(check) {
  withr::with_options(list(sketchfit.products = "blas"), check())
  withr::with_options(list(sketchfit.products = "own"), for_each_runtime(check))
}

test_that("products are right at shapes that fill no whole tile, panel or patch", {
  shapes <- list(c(5003, 7, 3), c(4500, 53, 49), c(130, 1071, 17), c(261, 257, 1060), c(9, 300, 5))
  for (shape in shapes) {
    x <- normal_matrix(shape[1], shape[2])
    b <- normal_matrix(shape[2], shape[3], 2)
    y <- normal_matrix(shape[1], shape[3], 3)
    standard <- list(center = sin(seq_len(ncol(x))), scale = 1 + seq_len(ncol(x)) / ncol(x))
    scaled <- sweep(sweep(x, 2, standard$center), 2, standard$scale, "/")
    expected <- list(x %*% b, crossprod(x, y), scaled %*% b)
    for_each_product_source(function() {
      found <- list(
        design_multiply(as_design(x), b),
        design_multiply(design_on_side(as_design(x), "columns"), y),
        design_multiply(design_standardized(as_design(x), standard), b)
      )
      expect_lt(max(abs(unlist(found) - unlist(expected))), 1e-10, label = toString(shape))
    })
  }
})

test_that("a few vectors multiply columns that are computed as well as those that are stored", {
  data <- as.data.frame(normal_matrix(2051, 10))
  data$count <- seq_len(nrow(data)) %% 7L
  formula <- V1 ~ . + V2:V3 + count:V4
  x <- model.matrix(formula, data)
  design <- model_of_frame(model.frame(formula, data), NULL)$design
  for (k in c(2, 16, 17)) {
    b <- normal_matrix(ncol(x), k, 2)
    for_each_product_source(function() {
      expect_equal(design_multiply(design, b), x %*% b, ignore_attr = TRUE)
    })
  }
})

test_that("Gram matrices, factors and inverses are those of base R", {
  for (shape in list(c(5003, 53), c(700, 131))) {
    x <- normal_matrix(shape[1], shape[2])
    y <- normal_matrix(shape[1], 1, 2)[, 1]
    w <- abs(x[, 1])
    expected <- lm(y ~ x, weights = w)
    singular <- svd(x, 0, 0)$d[1:3]
    for_each_product_source(function() {
      fit <- sketch_lm(x, y, weights = w, method = "none")
      expect_equal(coef(fit), coef(expected), tolerance = 1e-11, ignore_attr = TRUE)
      expect_equal(vcov(fit), vcov(expected), tolerance = 1e-11, ignore_attr = TRUE)
      expect_equal(sketch_svd(x, 3, solver = "direct")$d, singular)
      expect_equal(sketch_svd(t(x), 3, solver = "direct")$d, singular)
    })
  }
})

test_that("the thread count changes no sum", {
  withr::local_options(sketchfit.products = "own")
  x <- normal_matrix(20000, 110)
  fits <- lapply(1:2, function(threads) {
    withr::local_options(sketchfit.threads = threads)
    sketch_lm(x[, -1], x[, 1], solver = "exact")[c("coefficients", "cov.unscaled")]
  })
  expect_identical(fits[[1]], fits[[2]])
})

test_that("the source of products follows from the BLAS, and an option forces it", {
  withr::local_options(sketchfit.products = NULL)
  expect_identical(product_source("avx2", "/usr/lib/blas/libblas.so.3"), "own")
  expect_identical(product_source("avx2", "/usr/lib/openblas-pthread/libblas.so.3"), "mixed")
  accelerate <- c(
    "/System/Library/Frameworks/Accelerate.framework/Versions/A/libBLAS.dylib",
    "/Library/Frameworks/R.framework/Resources/lib/libRblas.vecLib.dylib"
  )
  for (path in accelerate) expect_identical(product_source("portable", path), "blas")
  expect_identical(product_source("portable", sub("vecLib", "0", accelerate[2])), "own")
  expect_identical(product_source("avx2", ""), "own") # R for Windows gives no path
  withr::local_options(sketchfit.products = "blas")
  expect_identical(sketchfit_info()$products, "blas")
  withr::local_options(sketchfit.products = "own")
  expect_output(print(sketchfit_info()), "the package's kernels")
  withr::local_options(sketchfit.products = "fast")
  expect_cause(sketchfit_info(), "argument", "sketchfit.products")
})
