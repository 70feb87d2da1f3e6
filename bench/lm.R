source("bench/common.R")
source("bench/designs.R")

heading("Least squares on 500,000 x 200")
x <- random_matrix(5e5, 200)
y <- linear_response(x)
sketched <- seconds(sketch_lm(x, y), 9)
direct <- seconds(sketch_lm(x, y, method = "none"))
cholesky <- seconds(normal_equations(x, y))
report_speedup("default, against lm.fit()", sketched, seconds(lm.fit(x, y), 1), 40)
report_speedup("default, against the normal equations", sketched, cholesky, 2)
report_memory("  memory", extra_bytes(sketch_lm(x, y)), x, 15)
report_slowdown("\"none\", against the normal equations", direct, cholesky, 1.4)
report_slowdown(
  "\"precondition\", against the normal equations",
  seconds(sketch_lm(x, y, solver = "precondition"), 3), cholesky
)

heading("\"none\" against other packages, on 200,000 x 200")
x <- x[1:2e5, ]
y <- y[1:2e5]
direct <- seconds(sketch_lm(x, y, method = "none"))
if (has_peer("RcppEigen")) {
  report_speedup(
    "RcppEigen::fastLm, by Cholesky", direct, seconds(RcppEigen::fastLmPure(x, y, 2L), 1)
  )
}
if (has_peer("speedglm")) {
  report_speedup(
    "speedglm::speedlm.fit", direct, seconds(speedglm::speedlm.fit(y, x, sparse = FALSE), 2)
  )
}
if (has_peer("biglm")) report_speedup("biglm", direct, seconds(biglm::biglm(y ~ x, list()), 1))

heading("\"precondition\"")
x <- random_matrix(2e5, 500)
y <- linear_response(x)
report_speedup(
  "200,000 x 500, against lm.fit()", seconds(sketch_lm(x, y, solver = "precondition"), 3),
  seconds(lm.fit(x, y), 1), 12
)
dim(x) <- c(1e5, 1000)
y <- linear_response(x)
report_slowdown(
  "100,000 x 1,000, against the normal equations",
  seconds(sketch_lm(x, y, solver = "precondition"), 3), seconds(normal_equations(x, y), 3), 1.5
)
x <- Matrix::rsparsematrix(1e6, 1000, nnz = 1e7)
y <- linear_response(x)
report(
  "sparse 10^6 x 1,000: memory", extra_bytes(sketch_lm(x, y, solver = "precondition")) / 1e6, "MB",
  at_most = 500, note = sprintf("%.3g s", seconds(sketch_lm(x, y, solver = "precondition"), 1))
)

heading("Formulas, against lm()")
x <- random_matrix(1e6, 100)
data <- data.frame(x, y = linear_response(x))
rm(x)
report_speedup(
  "10^6 x 100 numeric", seconds(sketch_lm(y ~ ., data)), seconds(lm(y ~ ., data), 1), 20
)
report_memory("  memory", extra_bytes(sketch_lm(y ~ ., data)), data, 25)

data <- many_factors()
report_speedup(
  "500,000 rows of factors, 201 columns", seconds(sketch_lm(y ~ ., data)),
  seconds(lm(y ~ ., data), 1), 8
)
report("  memory", 100 * extra_bytes(sketch_lm(y ~ ., data)) / (8 * 5e5 * 201), "% of the matrix")
