source("bench/common.R")

# Parts are made when they are read, so that no disk is needed: 20,000 rows of 200 columns and a
# response, 32 MB. Each is a fresh copy of one block, scaled, because drawing it would take longer
# than fitting it.
generated <- function(n_parts) {
  block <- as.data.frame(matrix(runif(2e4 * 201, -1, 1), 2e4))
  names(block)[201] <- "y"
  chunks(seq_len(n_parts), function(part) list2DF(lapply(block, `*`, 1 + part / n_parts)))
}

# The time and the peak resident memory of a whole R process, as Linux counts it.
fit_in_new_process <- function(make_source, formula, n_rows) {
  worker <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(worker))
  environment(formula) <- globalenv()
  make_source <- substitute(make_source)
  names <- c("generated", "make_source", "formula", "n_rows", all.vars(make_source))
  parallel::clusterExport(worker, names, environment())
  parallel::clusterEvalQ(worker, {
    library(sketchfit)
    options(sketchfit.threads = 2)
    source <- eval(make_source)
    time <- system.time(fit <- sketch_lm(formula, source, seed = 1))[["elapsed"]]
    stopifnot(nobs(fit) == n_rows)
    peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
    c(time = time, bytes = 1024 * as.double(gsub("\\D", "", peak)))
  })[[1]]
}

report_growth <- function(small, large) {
  report_slowdown("ten times the rows", large[["time"]], small[["time"]], 11)
  report(
    "  memory", large[["bytes"]] / small[["bytes"]], "times as much",
    at_most = 1.1,
    note = sprintf("%.0f MB against %.0f MB", large[["bytes"]] / 1e6, small[["bytes"]] / 1e6)
  )
}

heading("8 GB of generated parts: 5,000,000 x 200")
small <- fit_in_new_process(generated(25), y ~ ., 5e5)
large <- fit_in_new_process(generated(250), y ~ ., 5e6)
report("peak memory of the process", large[["bytes"]] / 1e9, "GB", at_most = 1)
report_growth(small, large)

heading("The same chunks for biglm: 100,000 x 200")
if (has_peer("biglm")) {
  parts <- lapply(1:5, generated(5)$reader$read)
  source <- chunks(1:5, function(part) parts[[part]])
  formula <- reformulate(setdiff(names(parts[[1]]), "y"), "y")
  peer <- seconds(Reduce(update, parts[-1], biglm::biglm(formula, parts[[1]])), 1)
  report_speedup("sketch and solve", seconds(sketch_lm(formula, source), 3), peer, 3)
  report_speedup("method = \"none\"", seconds(sketch_lm(formula, source, method = "none"), 3), peer)
  rm(parts)
}

write_table <- function(n, d, extension = ".csv") {
  path <- tempfile(fileext = extension)
  table <- as.data.frame(random_matrix(n, d + 1))
  data.table::fwrite(setNames(table, c(names(table)[-1], "y")), path)
  path
}

data.table::setDTthreads(2)
for (shape in list(c(2e6, 20), c(2e5, 200))) {
  path <- write_table(shape[1], shape[2])
  heading(sprintf("A CSV file of %.0f x %.0f, %.0f MB", shape[1], shape[2], file.size(path) / 1e6))
  source <- chunks_csv(path)
  ours <- seconds(sketch_lm(y ~ ., source), 3)
  only_read <- function() sketchfit:::read_part(source$reader, path, NULL, function(...) TRUE)
  report_slowdown("fit, against only reading its chunks", ours, seconds(only_read(), 3), 1.5)
  report_slowdown(
    "fit, against fread() of the whole file", ours, seconds(data.table::fread(path), 3), 1.5
  )
  unlink(path)
}

heading("An ordinary file: 1,000,000 rows of ten numbers, a code and a time")
table <- setNames(as.data.frame(round(matrix(rnorm(1e7), 1e6), 6)), c(paste0("x", 1:9), "y"))
table$code <- sample(20, 1e6, TRUE)
table$at <- .POSIXct(1.7e9 + sample(3e7, 1e6, TRUE), "UTC")
table$y <- round(table$y + table$x1 + table$code / 20, 6)
linear <- reformulate(c(paste0("x", 1:9), "factor(code)", "at"), "y")
fits <- list(
  linear = function(data) sketch_lm(linear, data, seed = 1),
  logistic = function(data) sketch_glm(update(linear, y > 0 ~ .), binomial, data, seed = 1)
)
compare <- function(fit, source, read, path, peer, at_most) {
  ours <- seconds(fits[[fit]](source(path)), 3)
  work <- paste(fit, "fit, against", peer, "and the fit")
  report_slowdown(work, ours, seconds(fits[[fit]](read(path)), 3), at_most)
}
path <- tempfile(fileext = ".csv")
data.table::fwrite(table, path)
for (fit in names(fits)) compare(fit, chunks_csv, data.table::fread, path, "fread()", 2.5)
small <- fit_in_new_process(chunks_csv(path), linear, 1e6)
for (copy in 2:10) data.table::fwrite(table, path, append = TRUE)
report_growth(small, fit_in_new_process(chunks_csv(path), linear, 1e7))
if (has_peer("nanoparquet")) {
  nanoparquet::write_parquet(table, path)
  for (fit in names(fits)) {
    compare(fit, chunks_parquet, nanoparquet::read_parquet, path, "read_parquet()", 2)
  }
}
unlink(path)

heading("The same rows in 1,000 files")
dir.create(path)
files <- file.path(path, sprintf("%04d.csv", 1:1000))
for (k in 1:1000) data.table::fwrite(table[1000 * k - 999:0, ], files[k])
read_all <- function(files) data.table::rbindlist(lapply(files, data.table::fread))
compare("linear", chunks_csv, read_all, files, "fread() of each", 5)
unlink(path, recursive = TRUE)

# Decompression takes one core, and most of the time.
heading("Reading dominates: 24 compressed files of 100,000 x 20")
path <- write_table(1e5, 20, ".csv.gz")
source <- chunks_csv(rep(path, 24))
options(sketchfit.threads = 1)
one <- seconds(sketch_lm(y ~ ., source), 1)
future::plan(future::multisession, workers = 2)
report_speedup("two workers against one process", seconds(sketch_lm(y ~ ., source), 2), one, 1.6)
future::plan(future::sequential)
unlink(path)
