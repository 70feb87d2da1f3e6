source("bench/common.R")

# |X - U D V'|^2 for orthonormal U and V, without forming the difference.
squared_error <- function(x, fit) {
  sum(x^2) - 2 * sum(fit$d * colSums(fit$u * as.matrix(x %*% fit$v))) + sum(fit$d^2)
}

heading("Rank 50 of Fashion-MNIST, 60,000 x 784")
x <- fashion_mnist()$x
by_eigen <- seconds(spectrum <- eigen(crossprod(x), symmetric = TRUE))
best_error <- sum(spectrum$values[-(1:50)])
excess <- function(fit) 100 * (sqrt(squared_error(x, fit) / best_error) - 1)
ours <- seconds(fit <- sketch_svd(x, 50))
report("error above the best possible", excess(fit), "%", at_most = 0.1)

# Looser tolerances than their defaults, which still give 0.1%; rsvd at its default falls short.
peers <- list(
  rsvd = function() rsvd::rsvd(x, 50, q = 2),
  irlba = function() irlba::irlba(x, 50, tol = 0.01),
  RSpectra = function() RSpectra::svds(x, 50, opts = list(tol = 0.1))
)
times <- vapply(Filter(has_peer, names(peers)), function(name) {
  time <- seconds(peer <- peers[[name]](), 1)
  report_speedup(sprintf("against %s (its error: +%.2g%%)", name, max(excess(peer), 0)), ours, time)
  time
}, 0)
if (length(times) > 0) report_speedup("against the fastest of these", ours, min(times), 4)
report_speedup("against eigen(crossprod(x)), which gives no u", ours, by_eigen)
report_speedup(
  "against the same and x %*% v", ours, by_eigen + seconds(x %*% spectrum$vectors[, 1:50], 3)
)
report_slowdown("centred, against uncentred", seconds(sketch_svd(x, 50, center = TRUE), 2), ours)
report_memory("centred: memory", extra_bytes(sketch_svd(x, 50, center = TRUE)), x, 50)

heading("CUR at rank 50 of Fashion-MNIST")
cur_error <- function(cur) sqrt(sum((x - cur$C %*% (cur$U %*% cur$R))^2))
ours <- seconds(fast <- sketch_cur(x, 50, seed = 1), 3)
optimal <- sketch_cur(x, 50, method = "none", seed = 1)
report(
  "error above the optimal middle factor's", 100 * (cur_error(fast) / cur_error(optimal) - 1), "%",
  at_most = 20
)
if (has_peer("rsvd")) {
  report_speedup("against rsvd::rcur", ours, seconds(peer <- rsvd::rcur(x, 50), 1), 2)
  report("  error", cur_error(fast) / cur_error(peer), "times rcur's")
}

heading("X'X of Fashion-MNIST from 2,000 rows")
ours <- seconds(estimate <- sketch_crossprod(x, size = 2000), 3)
report_speedup("against crossprod()", ours, seconds(exact <- crossprod(x), 2))
report(
  "  error", 100 * norm(estimate - exact, "F") / norm(exact, "F"), "%",
  note = sprintf("%.3g%% claimed", 100 * attr(estimate, "error") / norm(exact, "F"))
)

heading("5,000 x 5,000, with 50 singular values of 100 to 1,000 over a rest of 0.7 to 1.4")
n <- 5000
v <- qr.Q(qr(random_matrix(n, 50)))
x <- diag(n) + random_matrix(n, n) * sqrt(3 / n) / 4
x <- x + (x %*% v) %*% (seq(1000, 100, length.out = 50) * t(v))
truth <- rnorm(n)
b <- drop(x %*% truth)
direct <- seconds(solve(x, b), 2)
report_speedup("to a residual of 1e-8, against solve()", seconds(sketch_solve(x, b), 3), direct, 1)
ours <- seconds(fit <- sketch_solve(x, b, tol = 5e-11), 2)
report_speedup("to a residual of 5e-11, against solve()", ours, direct, 1)
error <- sqrt(sum((fit$solution - truth)^2) / sum(truth^2))
report("  error of that solution", error, "relative", at_most = 1e-8)

heading("Rank 50 of a sparse 100,000 x 10,000 matrix with 10^7 entries")
x <- Matrix::rsparsematrix(1e5, 1e4, nnz = 1e7)
ours <- seconds(fit <- sketch_svd(x, 50), 1)
if (has_peer("irlba")) {
  report_speedup("against irlba", ours, seconds(peer <- irlba::irlba(x, 50), 1), 1)
  residual <- function(fit) {
    max(sqrt(colSums((as.matrix(Matrix::crossprod(x, fit$u)) - t(fit$d * t(fit$v)))^2)) / fit$d)
  }
  report("  Frobenius error", sqrt(squared_error(x, fit) / squared_error(x, peer)), "times irlba's")
  report("  largest relative residual", residual(fit) / residual(peer), "times irlba's")
}
