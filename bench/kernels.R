source("bench/common.R")
heading("Sketches of 500,000 x 200 to 2,000 rows")

x <- random_matrix(5e5, 200)
v <- runif(200)
pass <- seconds(x %*% v, 15)
work <- list(
  countsketch = list(function(x) sketch(x, 2000, "countsketch"), 1.5),
  sparse_sign = list(function(x) sketch(x, 2000, "sparse_sign"), 3.5),
  srht = list(function(x) sketch(x, 2000, "srht"), 10),
  `approximate leverage scores` = list(leverage_scores, 15),
  `less, scores included` = list(function(x) sketch(x, 2000, "less"), 25)
)
best <- vapply(work, function(job) seconds(job[[1]](x)), 0)
for (name in names(work)) report_slowdown(name, best[name], pass, work[[name]][[2]], "passes")
report_slowdown("less_uniform", seconds(sketch(x, 2000, "less_uniform")), pass, unit = "passes")
report_slowdown("srft", seconds(sketch(x, 2000, "srft"), 1), pass, unit = "passes")

options(sketchfit.kernels = "portable")
for (name in names(work)) {
  report_slowdown(paste("portable kernels:", name), seconds(work[[name]][[1]](x)), best[name], 2.5)
}
options(sketchfit.kernels = NULL)

for (name in names(work)) {
  report_memory(paste("memory:", name), extra_bytes(work[[name]][[1]](x)), x)
}

# Both sizes are far larger than the cache. They take turns, because the speed of a shared machine
# drifts: the same sketch can take twice as long a minute later.
heading("5,000,000 against 500,000 rows of 200 columns")
tall <- random_matrix(5e6, 200)
for (name in names(work)) {
  run <- work[[name]][[1]]
  times <- replicate(3, c(tall = seconds(run(tall), 1), short = seconds(run(x), 2)))
  report_slowdown(name, min(times["tall", ]), min(times["short", ]), 12)
}
rm(tall)

heading("Other shapes")
x <- x[1:1e5, ]
report_slowdown(
  "gaussian, 100,000 x 200 to 1,000, against rnorm()", seconds(sketch(x, 1000, "gaussian"), 3),
  seconds(matrix(rnorm(1e8), 1000) %*% x, 1), 0.5
)
report("  memory", extra_bytes(sketch(x, 1000, "gaussian")) / 8e6, "% of S")

x <- random_matrix(4000, 20000)
v <- runif(20000)
report_slowdown(
  "sparse_sign of the columns, 4,000 x 20,000 to 1,000",
  seconds(sketch(x, 1000, side = "columns")), seconds(x %*% v, 15), 6, "passes"
)

x <- Matrix::rsparsematrix(1e6, 1000, nnz = 1e7)
s <- Matrix::sparseMatrix(sample(2000, 1e6, TRUE), 1:1e6, x = sample(c(-1, 1), 1e6, TRUE))
report_slowdown(
  "countsketch of sparse 10^6 x 1,000, against Matrix",
  seconds(sketch(x, 2000, "countsketch")), seconds(s %*% x), 0.5
)
