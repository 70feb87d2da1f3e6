source("bench/common.R")
source("bench/designs.R")
# cv.glmnet() takes minutes. SKETCHFIT_BENCH_QUICK=true leaves it out.
with_glmnet <- Sys.getenv("SKETCHFIT_BENCH_QUICK") != "true" && has_peer("glmnet")

test_error <- function(prediction, y) mean((drop(prediction) - y)^2)

report_error <- function(work, ours, peer, at_most = NULL) {
  note <- sprintf("%.4g against %.4g", ours, peer)
  report(work, ours / peer, "times the error", at_most = at_most, note = note)
}

# What criterion = "auto" adds to GCV. The target holds where it keeps GCV's choice.
report_check <- function(work, fit_by, reps = 5) {
  auto <- seconds(fit <- fit_by(criterion = "auto"), reps)
  gcv <- seconds(fit_by(criterion = "gcv"), reps)
  kept <- fit$criterion == "gcv"
  report_slowdown(paste0(work, if (!kept) ", overruled"), auto, gcv, if (kept) 1.25)
}

# Ridge with GCV from the eigenvectors of the kernel, which is centred in place of the data.
kernel_ridge <- function(x, y) {
  kernel <- tcrossprod(x)
  means <- rowMeans(kernel)
  kernel <- eigen(kernel - means - rep(means - mean(means), each = nrow(x)), symmetric = TRUE)
  along <- drop(crossprod(kernel$vectors, y - mean(y)))
  gcv <- Vectorize(function(mu) {
    left <- mu / (kernel$values + mu)
    mean((left * along)^2) / (mean(left) - 1 / nrow(x))^2
  })
  grid <- 10^seq(-1, 6, by = 0.1)
  mu <- grid[which.min(gcv(grid))]
  dual <- kernel$vectors %*% (along / (kernel$values + mu))
  list(slopes = crossprod(x, dual), intercept = mean(y) - sum(means * dual), mu = mu, gcv = gcv)
}

# The products share one unit, so no fit standardises them: that would blow up those of the corner
# pixels, which are almost always 0.
heading("4,000 Fashion-MNIST images x 20,000 pixel products, size 1,000, 5 members")
pairs <- pixel_pairs()
train <- pixel_products("train", 4000, pairs)
test <- pixel_products("t10k", 10000, pairs)
fit_sketched <- function(...) {
  sketch_ridge(train$x, train$y, size = 1000, standardize = FALSE, ..., seed = 1)
}

ours <- seconds(fit <- fit_sketched())
bounds <- predict(fit, test$x, interval = "prediction", level = 0.9)
error <- test_error(bounds[, "fit"], test$y)
peer <- seconds(exact <- kernel_ridge(train$x, train$y), 1)
report_speedup("whole path, against exact ridge by the kernel", ours, peer, 8)
exact_error <- test_error(exact$intercept + test$x %*% exact$slopes, test$y)
report_error("  test error", error, exact_error, 1.12)
report_check("  the check of GCV", fit_sketched)
report_memory("  memory", extra_bytes(fit_sketched()), train$x, 50)
near <- fit$path[fit$path$mu > fit$mu / 2 & fit$path$mu < 2 * fit$mu, ]
gap <- max(abs(near$risk_unsketched / exact$gcv(near$mu) - 1))
report("  risk_unsketched, within a factor 2 of the best mu", 100 * gap, "% off GCV", at_most = 5)
report("  GCV against the test error", 100 * abs(fit$risk / error - 1), "% off", at_most = 10)
covered <- mean(test$y > bounds[, "lwr"] & test$y < bounds[, "upr"])
report("  90% prediction intervals", 100 * covered, "% covered", 87, 93)
if (with_glmnet) {
  peer <- seconds(net <- glmnet::cv.glmnet(train$x, train$y, alpha = 0, standardize = FALSE), 1)
  report_speedup("whole path, against cv.glmnet", ours, peer, 50)
  report_error("  test error", error, test_error(predict(net, test$x, s = "lambda.min"), test$y), 1)
}

heading("The check of GCV on uniform data, without a sketch")
for (shape in uniform_ridge_shapes) {
  data <- uniform_ridge_data(shape)
  fit_by <- function(...) sketch_ridge(data$x, data$y, ...)
  report_check(paste(dim(data$x), collapse = " x "), fit_by)
}

heading("1,000,000 rows of 26 categorical columns, hashed to 2^22 features")
effects <- category_effects()
train <- hashed_categories(1e6, effects)
test <- hashed_categories(1e5, effects)

tune <- function(...) {
  time <- seconds(bytes <- extra_bytes(fit <- sketch_ridge(train$x, train$y, ..., seed = 1)), 1)
  list(time = time, bytes = bytes, error = test_error(predict(fit, test$x), test$y))
}
unsketched <- tune(method = "none", solver = "iterative")
sketched <- tune(method = "countsketch", size = 2^20, ensemble = 2)
report("iterative solver, no sketch: memory", unsketched$bytes / 1e9, "GB", at_most = 2)
report("2 countsketches of 2^20: memory", sketched$bytes / 1e9, "GB", at_most = 2)
report_slowdown("  against no sketch", sketched$time, unsketched$time)
report_error("  test error", sketched$error, unsketched$error)

# The peer is helped: no empty columns, 3 folds, and a short path that reaches the best penalty.
if (with_glmnet) {
  used <- diff(train$x@p) > 0
  x <- train$x[, used]
  peer <- seconds(net <- glmnet::cv.glmnet(x, train$y, alpha = 0, nfolds = 3, lambda = 2^(5:-3)), 1)
  peer_error <- test_error(predict(net, test$x[, used], s = "lambda.min"), test$y)
  report_speedup("iterative solver, no sketch, against cv.glmnet", unsketched$time, peer, 1)
  report_error("  test error", unsketched$error, peer_error, 1.01)
}
