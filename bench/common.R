# What the benchmarks share. Every figure is a ratio to a peer timed in the same process.
library(sketchfit)
options(matprod = "blas", sketchfit.threads = 2, width = 120)
set.seed(1)

is_chosen <- nzchar(Sys.getenv("SKETCHFIT_BLAS"))
if (!is_chosen && !grepl("openblas", sketchfit_info()$blas, ignore.case = TRUE)) {
  warning("R is not using OpenBLAS, so the peers are not at their best.", call. = FALSE)
}

heading <- function(title) cat("\n## ", title, " (", sketchfit_info()$kernels, ")\n", sep = "")

# The best of `reps` runs. The pause lets the threads of the previous run go to sleep.
seconds <- function(expr, reps = 5) {
  code <- substitute(expr)
  env <- parent.frame()
  gc()
  min(replicate(reps, {
    Sys.sleep(0.1)
    start <- Sys.time()
    eval(code, env)
    as.double(Sys.time() - start, units = "secs")
  }))
}

# The peak growth of R's heap in bytes. It includes the C workspace and uncollected garbage.
extra_bytes <- function(expr) {
  before <- gc(reset = TRUE)["Vcells", "used"]
  force(expr)
  8 * (gc()["Vcells", "max used"] - before)
}

report <- function(work, value, unit, at_least = NULL, at_most = NULL, note = "") {
  target <- c(sprintf(">= %s", at_least), sprintf("<= %s", at_most))
  verdict <- if (all(value >= at_least, value <= at_most)) "met" else "MISSED"
  cat(sprintf(
    "%-58s %8.3g %-14s %-16s %s\n", work, value, unit,
    if (length(target) > 0) paste(toString(target), verdict) else "", note
  ))
}

both_times <- function(ours, peer) sprintf("%.3g s against %.3g s", ours, peer)

report_speedup <- function(work, ours, peer, at_least = NULL) {
  report(work, peer / ours, "times as fast", at_least = at_least, note = both_times(ours, peer))
}

report_slowdown <- function(work, ours, peer, at_most = NULL, unit = "times the time") {
  report(work, ours / peer, unit, at_most = at_most, note = both_times(ours, peer))
}

report_memory <- function(work, bytes, data, at_most = NULL) {
  share <- 100 * bytes / as.double(object.size(data))
  report(work, share, "% of the data", at_most = at_most, note = sprintf("%.0f MB", bytes / 1e6))
}

# Peers from CRAN may fail to build; their rows then say so.
has_peer <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  if (!found) cat(package, "is not installed: not measured\n")
  found
}

random_matrix <- function(n, d) {
  x <- runif(n * d, -1, 1)
  dim(x) <- c(n, d)
  x
}

linear_response <- function(x) as.vector(x %*% rnorm(ncol(x))) + rnorm(nrow(x))

normal_equations <- function(x, y) {
  root <- chol(crossprod(x))
  backsolve(root, backsolve(root, crossprod(x, y), transpose = TRUE))
}

# Fashion-MNIST from Debian's dataset-fashion-mnist: pixels scaled to 0-1, and labels 0 to 9.
fashion_mnist <- function(set = c("train", "t10k")) {
  set <- match.arg(set)
  read_bytes <- function(kind, header) {
    path <- sprintf("/usr/share/datasets/fashion-mnist/%s-%s-ubyte.gz", set, kind)
    connection <- gzfile(path, "rb")
    on.exit(close(connection))
    as.integer(readBin(connection, "raw", 5e7))[-seq_len(header)]
  }
  list(
    x = matrix(read_bytes("images-idx3", 16) / 255, ncol = 784, byrow = TRUE),
    label = read_bytes("labels-idx1", 8)
  )
}
