# Penalised generalised linear models tuned without folds, against cv.glmnet(), and hashed features
# from files. Arguments choose among the parts: factors, images, files.
source("bench/common.R")

parts <- commandArgs(TRUE)
is_wanted <- function(part) length(parts) == 0 || part %in% parts

# Twenty factors whose levels follow Zipf's law, each level with its own effect on a click.
n_levels <- setNames(round(10^seq(1, 5, length.out = 20)), paste0("f", 1:20))
effects <- lapply(n_levels, rnorm, sd = 0.35)

click_rows <- function(n) {
  codes <- lapply(n_levels, function(k) sample.int(k, n, TRUE, 1 / seq_len(k)))
  eta <- Reduce(`+`, Map(`[`, effects, codes), -1)
  labels <- Map(function(code, k) paste0("v", seq_len(k))[code], codes, n_levels)
  data.frame(click = rbinom(n, 1, plogis(eta)), labels)
}

click_formula <- function(size) {
  term <- sprintf("hashed(%s, size = %d)", toString(names(n_levels)), size)
  reformulate(term, "click", env = globalenv())
}

mean_deviance <- function(y, eta) -2 * mean(plogis((2 * y - 1) * eta, log.p = TRUE))

report_deviances <- function(fit, ours, peer, at_most) {
  note <- sprintf("%.4f against %.4f, at lambda = %.3g", ours, peer, fit$lambda)
  report("test deviance", 100 * (ours / peer - 1), "% above", at_most = at_most, note = note)
}

report_risk <- function(fit, test, at_most = NULL) {
  note <- sprintf("%.4f against %.4f", fit$risk, test)
  report("reported risk", 100 * abs(fit$risk / test - 1), "% off", at_most = at_most, note = note)
}

if (is_wanted("factors") && has_peer("glmnet")) {
  heading("160,000 rows of 20 skewed factors, hashed to 2^18")
  train <- click_rows(160000)
  test <- click_rows(200000)
  ours <- seconds(reps = 2, {
    fit <- sketch_glm(click_formula(2^18), binomial, train, lambda = NULL, standardize = FALSE)
  })
  x <- hash_features(train[-1])
  # The grid that glmnet would choose ends far above the best penalty, with hardly any fit.
  grid <- 10^seq(4, 0, length.out = 30) / nrow(x)
  theirs <- seconds(reps = 1, {
    peer <- glmnet::cv.glmnet(
      x, train$click,
      family = "binomial", alpha = 0, nfolds = 5, lambda = grid, standardize = FALSE
    )
  })
  report_speedup("against cv.glmnet(), 5 folds and 30 penalties", ours, theirs, 8)
  deviance <- mean_deviance(test$click, predict(fit, test))
  predicted <- predict(peer, hash_features(test[-1]), s = "lambda.min")
  report_deviances(fit, deviance, mean_deviance(test$click, predicted), 0.2)
  report_risk(fit, deviance, 2)
}

# A sixth of the images, so that cv.glmnet() takes under three minutes.
if (is_wanted("images") && has_peer("glmnet")) {
  heading("Fashion-MNIST, shirts against the rest: 10,000 x 784")
  train <- fashion_mnist("train")
  test <- fashion_mnist("t10k")
  x <- train$x[1:10000, ]
  y <- as.double(train$label[1:10000] == 6)
  ours <- seconds(fit <- sketch_glm(x, y, binomial, lambda = NULL), 2)
  theirs <- seconds(peer <- glmnet::cv.glmnet(x, y, family = "binomial", alpha = 0, nfolds = 5), 1)
  report_speedup("against cv.glmnet(), 5 folds", ours, theirs, 15)
  deviance <- mean_deviance(test$label == 6, predict(fit, test$x))
  predicted <- predict(peer, test$x, s = "lambda.min")
  report_deviances(fit, deviance, mean_deviance(test$label == 6, predicted), 0)
  report_risk(fit, deviance)
}

fit_files <- function(formula, folder) {
  options(sketchfit.threads = 2)
  passes <- 0
  count <- function() passes <<- passes + 1
  trace("fold_chunks", as.call(list(count)), print = FALSE, where = asNamespace("sketchfit"))
  source <- sketchfit::chunks_csv(folder)
  time <- system.time({
    fit <- sketchfit::sketch_glm(formula, binomial, source, lambda = 10, standardize = FALSE)
  })
  stopifnot(fit$converged, nobs(fit) == 1e7)
  peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  c(
    time = time[["user.self"]] + time[["sys.self"]], passes = passes,
    bytes = 1024 * as.double(gsub("\\D", "", peak)),
    steps = fit$iter, columns = length(fit$columns)
  )
}

if (is_wanted("files") && has_peer("data.table")) {
  heading("10,000,000 such rows in 10 CSV files, hashed to 2^22, at one lambda")
  folder <- tempfile()
  dir.create(folder)
  for (k in 1:10) data.table::fwrite(click_rows(1e6), file.path(folder, paste0(k, ".csv")))
  worker <- parallel::makeCluster(1)
  found <- parallel::clusterCall(worker, fit_files, click_formula(2^22), folder)[[1]]
  parallel::stopCluster(worker)
  unlink(folder, recursive = TRUE)
  report("peak memory of the process", found[["bytes"]] / 1e9, "GB", at_most = 2)
  report("passes", found[["passes"]], "", note = sprintf(
    "%.0f s of processor time, %.0f Newton steps, %.0f columns that occur",
    found[["time"]], found[["steps"]], found[["columns"]]
  ))
}
