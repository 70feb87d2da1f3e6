pseudoinverse <- function(x) qr.solve(x, diag(nrow(x)))

test_that("the factors are columns and rows of the data, with their names", {
  x <- as.matrix(mtcars)
  for (stored in list(x, mtcars, as_sparse(x))) {
    cur <- sketch_cur(stored, 4, seed = 1)
    expect_equal(as.matrix(cur$C), x[, cur$columns])
    expect_equal(as.matrix(cur$R), x[cur$rows, ])
    expect_identical(dimnames(cur$U), list(colnames(x)[cur$columns], rownames(x)[cur$rows]))
    expect_identical(dimnames(as.matrix(cur)), dimnames(x))
  }
  expect_s4_class(cur$C, "sparseMatrix")
  expect_equal(cur$column_leverage, rowSums(svd(x)$v[, 1:4]^2))
  expect_equal(unname(cur$rows), qr(t(svd(x)$u[, 1:4]), LAPACK = TRUE)$pivot[1:4])
})

test_that("the middle factor is optimal without a sketch, and close to that with any", {
  x <- spectrum_matrix(700, 600, 1 / 1:100)
  best <- sketch_cur(x, 5, method = "none", seed = 1)
  expect_equal(best$U, pseudoinverse(best$C) %*% x %*% t(pseudoinverse(t(best$R))))
  for (method in all_methods) {
    cur <- sketch_cur(x, 5, method = method, size = 200, seed = 1)
    expect_identical(cur$columns, best$columns)
    expect_between(frobenius(x - as.matrix(cur)) / frobenius(x - as.matrix(best)), 1 + 1e-6, 1.2)
  }
})

test_that("a matrix of low rank is recovered in any shape, scale and storage", {
  withr::local_seed(1)
  for (case in 1:40) {
    dims <- sample(c(1, 3, 20, 150), 2, replace = TRUE)
    true_rank <- sample(min(dims, 4), 1)
    x <- patchy_matrix(dims[1], true_rank, 0.5, case) %*% normal_matrix(true_rank, dims[2], -case)
    unit <- 10^sample(c(-100, 0, 100), 1)
    stored <- sample(list(identity, as_sparse, as.data.frame), 1)[[1]](x) * unit
    cur <- sketch_cur(stored, min(true_rank + sample(0:3, 1), dims), size = 80, seed = case)
    expect_equal(as.matrix(cur) / unit, x, ignore_attr = TRUE)
  }
})

test_that("a long side is sketched without spoiling the choice", {
  x <- spectrum_matrix(5000, 30, c(9, 8, 7, rep(0.01, 27)))
  leverage <- rowSums(svd(x)$u[, 1:3]^2)
  tall <- sketch_cur(x, 3, seed = 1)
  wide <- sketch_cur(t(x), 3, seed = 1)
  expect_equal(tall$row_leverage, leverage, tolerance = 1e-3)
  expect_equal(wide$column_leverage, leverage, tolerance = 1e-3)
  expect_lt(frobenius(x - as.matrix(tall)), 3 * frobenius(rep(0.01, 27)))
  expect_lt(frobenius(t(x) - as.matrix(wide)), 3 * frobenius(rep(0.01, 27)))
  expect_equal(as.matrix(sketch_cur(matrix(2, 5000, 4), 3, seed = 1)), matrix(2, 5000, 4))
})

test_that("no index comes twice where one column dominates, or is repeated", {
  x <- normal_matrix(200, 30)
  x[, 4] <- x[, 9] <- 1e9 * x[, 4]
  cur <- sketch_cur(x, 10, size = 150, seed = 1)
  expect_length(unique(cur$columns), 10)
  expect_length(unique(cur$rows), 10)
  expect_length(intersect(cur$columns, c(4, 9)), 1)
})

test_that("debiasing cuts the bias of the middle factor at least fivefold", {
  skip_on_cran()
  lengths <- withr::with_seed(1, sample(c(0.5, 1, 2.5), 3000, TRUE, c(0.5, 0.4, 0.1)))
  base <- normal_matrix(3000, 6) * lengths
  x <- cbind(base, base * lengths^2)
  x <- cbind(x, x %*% normal_matrix(12, 108, 2))
  run <- function(...) sketch_cur(x, columns = 1:6, rows = 1:6, ...)
  best <- run(method = "none")
  left <- qr.R(qr(best$C))
  bias <- function(debias) {
    errors <- vapply(1:1500, function(seed) {
      middle <- run(method = "uniform", size = c(150, 100), debias = debias, seed = seed)$U
      as.vector(left %*% (middle - best$U) %*% best$R)
    }, numeric(6 * 120))
    c(squared = sum(rowMeans(errors)^2), floor = sum(apply(errors, 1, var)) / 1500)
  }
  plain <- bias(FALSE)
  expect_gt(plain[["squared"]], 25 * plain[["floor"]])
  expect_lt(sqrt(bias(TRUE)[["squared"]]), sqrt(plain[["squared"]]) / 5)
})

# Every leverage as a spike, with a point on each of the `chosen`, and their names if they have any.
leverage_panel <- function(vectors, chosen, side, col = "grey65") {
  leverage <- rowSums(vectors^2)
  picked <- list(x = unname(chosen), y = leverage[chosen])
  marks <- list(
    list(x = seq_along(leverage), y = leverage, type = "h", col = col),
    c(picked, type = "p", col = "black"),
    if (!is.null(names(chosen))) c(picked, list(text = names(chosen)))
  )
  list(
    xlim = c(1, length(leverage)), ylim = c(0, 1.08 * max(leverage)), log = "",
    titles = c(side, "Leverage"), marks = Filter(length, marks)
  )
}

test_that("columns and rows can be given", {
  cur <- sketch_cur(mtcars, 3, columns = c("wt", "hp"), seed = 1)
  expect_identical(cur$columns, c(wt = 6L, hp = 4L))
  expect_identical(dim(cur$U), c(2L, 3L))
  expect_draws(plot(cur), leverage_panel(svd(mtcars)$u[, 1:3], cur$rows, "Row"))
  expect_cause(plot(sketch_cur(mtcars, columns = 1, rows = 1)), "argument")
  for (columns in list(c(1, 1), 12, "none", 1.5, TRUE, integer())) {
    expect_cause(sketch_cur(mtcars, 2, columns = columns), "argument", "`columns`")
  }
})

test_that("bad input is refused", {
  x <- normal_matrix(100, 20)
  expect_cause(sketch_cur(x), "argument", "`rank`")
  expect_cause(sketch_cur(x, 21), "rank")
  for (size in list(5, 2.5, 1:3, "a")) expect_cause(sketch_cur(x, 5, size = size), "size")
  expect_cause(sketch_cur(x, 5, method = sketch_method("uniform", prob = 1:100)), "argument")
  x[50, 2] <- Inf
  expect_cause(sketch_cur(x, 2), "non_finite", "row 50, column 2")
  expect_cause(sketch_cur(x, columns = 1, rows = 1, size = 10), "non_finite", "row 50, column 2")
})

test_that("a result prints and plots, unless it is damaged", {
  cur <- sketch_cur(quakes, 2, size = 100, seed = 1)
  expect_output(print(cur), "1,000 x 5.*debiased.*100.rows.*Columns \\(2\\): ")
  exact <- svd(quakes, 2, 2)
  expect_draws(
    plot(cur, col = "red"),
    leverage_panel(exact$v, cur$columns, "Column", "red"),
    leverage_panel(exact$u, cur$rows, "Row", "red")
  )
  cur$U <- cur$U[1, ]
  expect_cause(as.matrix(cur), "damaged")
})
