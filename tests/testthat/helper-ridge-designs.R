# Real regressions, and how true ridge's risk is on their splits. bench/ridge-risk.R shares this.

# Each split fits `n` random rows, and predicts up to `n_test` others.
real_design <- function(x, y, n, n_test = 5000) list(x = x, y = y, n = n, n_test = n_test)

formula_design <- function(formula, data, ...) {
  frame <- model.frame(formula, data)
  real_design(model.matrix(terms(frame), frame)[, -1], as.double(model.response(frame)), ...)
}

column_products <- function(x, count) {
  pairs <- withr::with_seed(1, matrix(sample(ncol(x), 2 * count, TRUE), ncol = 2))
  x[, pairs[, 1]] * x[, pairs[, 2]]
}

fashion_paths <- file.path(
  "/usr/share/datasets/fashion-mnist", c("train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz")
)

# Products of random pairs of pixels, and whether the image shows a top.
fashion_products <- function(rows, columns) {
  read_bytes <- function(path, header, count) {
    connection <- withr::local_connection(gzfile(path, "rb"))
    as.integer(readBin(connection, "raw", header + count))[-(1:header)]
  }
  images <- matrix(read_bytes(fashion_paths[1], 16, 784 * rows) / 255, ncol = 784, byrow = TRUE)
  is_top <- read_bytes(fashion_paths[2], 8, rows) %in% c(0, 2, 4, 6)
  list(x = column_products(images, columns), y = as.double(is_top))
}

real_designs <- list(
  "meats" = function() real_design(as.matrix(modeldata::meats[1:100]), modeldata::meats$fat, 150),
  "meats, products" = function() formula_design(fat ~ .^2, modeldata::meats[c(1:100, 102)], 150),
  "diamonds, cubic" = function() {
    formula <- log(price) ~ polym(carat, depth, table, x, y, z, degree = 3, raw = TRUE)
    formula_design(formula, ggplot2::diamonds, 20000, Inf)
  },
  "diamonds, grades" = function() {
    formula <- log(price) ~ (poly(log(carat), 3) + cut + color + clarity)^2
    formula_design(formula, ggplot2::diamonds, 2000)
  },
  "Fashion-MNIST, products" = function() {
    data <- fashion_products(5000, 3000)
    real_design(data$x, data$y, 1500, 3500)
  },
  "Ames" = function() formula_design(log(Sale_Price) ~ ., modeldata::ames, 1000),
  "Boston, triples" = function() formula_design(log(medv) ~ .^3, MASS::Boston, 300),
  "concrete, cubic" = function() {
    concrete <- modeldata::concrete
    real_design(poly(as.matrix(concrete[1:8]), degree = 3, raw = TRUE), concrete[[9]], 600)
  },
  "Chicago" = function() formula_design(ridership ~ ., modeldata::Chicago, 2000),
  "speech" = function() formula_design(class == "PD" ~ ., modeldata::pd_speech, 170),
  "flchain, pairs" = function() {
    formula <- log(kappa) ~ (age + sex + factor(sample.yr) + log(lambda) + creatinine + mgus)^2
    formula_design(formula, survival::flchain, 1000)
  },
  "flights" = function() {
    formula <- arr_delay ~ (dep_delay + distance + hour) * carrier + origin + factor(month)
    formula_design(formula, nycflights13::flights[seq(1, 336776, 5), ], 25000, 20000)
  }
)

split_result <- function(design, seed, ...) {
  rows <- withr::with_seed(seed, sample(nrow(design$x)))
  train <- rows[seq_len(design$n)]
  test <- utils::head(rows[-seq_len(design$n)], design$n_test)
  warned <- FALSE
  withCallingHandlers(
    {
      fit <- sketch_ridge(design$x[train, ], design$y[train], ..., seed = seed)
      bounds <- predict(fit, design$x[test, ], interval = "prediction")
    },
    sketchfit_warning = function(warning) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  y <- design$y[test]
  data.frame(
    ratio = mean((bounds[, "fit"] - y)^2) / fit$risk, warned = warned,
    coverage = mean(y > bounds[, "lwr"] & y < bounds[, "upr"]), overruled = !is.null(fit$overruled)
  )
}

split_results <- function(design, splits, ...) {
  do.call(rbind, lapply(seq_len(splits), split_result, design = design, ...))
}

risk_targets <- function(results) {
  c(
    median = median(results$ratio) >= 0.7 && median(results$ratio) <= 1.4,
    silent = mean(results$ratio > 2 & !results$warned) < 0.2,
    coverage = mean(results$coverage) >= 0.9 && mean(results$coverage) <= 0.98
  )
}
