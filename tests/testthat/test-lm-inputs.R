test_that("unused levels are dropped and a rare level is estimated", {
  data <- regression_data(1e5)
  data$f <- factor(
    replace(as.character(data$f), c(5, 50000, 99999), "rare"), c(letters[1:4], "rare")
  )
  data$y[data$f == "rare"] <- 1000
  full <- lm(y ~ x + f, data)
  for (method in c("sparse_sign", "uniform", "leverage", "less")) {
    fit <- sketch_lm(y ~ x + f, data, size = 500, method = method, seed = 1)
    expect_named(coef(fit), names(coef(full)))
    expect_lt(abs(coef(fit)[["frare"]] - coef(full)[["frare"]]), 4 * sqrt(vcov(fit)[5, 5]))
    expect_equal(coef(fit)[["frare"]], coef(full)[["frare"]], tolerance = 0.05)
  }
  expect_cause(
    sketch_lm(y ~ x + f, data, size = 500, method = "uniform", debias = FALSE, seed = 1),
    "rank", "missed the rows that determine `frare`.*debias = TRUE"
  )
})

test_that("columns that collide in a sketch are not called aliased", {
  x <- cbind(diag(400)[, 1:6], normal_matrix(400, 1))
  for (seed in 1:10) {
    fit <- sketch_lm(x, 1:400, size = 25, method = "countsketch", seed = seed)
    expect_false(anyNA(coef(fit)))
  }
})

test_that("a dependent column is NA, as in lm()", {
  data <- transform(regression_data(), x2 = 2 * x, zero = 0)
  formula <- y ~ x + x2 + zero + z
  full <- lm(formula, data)
  for_each_exact_solver(function(fit_with) expect_equal(coef(fit_with(formula, data)), coef(full)))
  for (method in c(all_methods, "none")) {
    fit <- sketch_lm(formula, data, size = 200, method = method, seed = 1)
    expect_equal(is.na(vcov(fit)), is.na(vcov(full)), label = method)
    expect_equal(is.na(coef(summary(fit))[, 2]), is.na(coef(full)))
    expect_equal(predict(fit, data[1:3, ], se.fit = TRUE)$fit, fitted(fit)[1:3])
    expect_equal(df.residual(fit), df.residual(full))
  }
  expect_equal(coef(fit, complete = FALSE), coef(full, complete = FALSE))
  expect_equal(vcov(fit, complete = FALSE), vcov(full, complete = FALSE))
  expect_output(print(summary(fit)), "2 not defined.*x2 +NA")
})

test_that("predictors of extreme location and scale are kept, and right", {
  data <- transform(regression_data(), big = 1e9 + 1e3 * x, tiny = 1e-9 * z)
  plain <- coef(lm(y ~ x + z, data))[-1]
  for_each_exact_solver(function(fit_with) {
    expect_equal(coef(fit_with(y ~ big + tiny, data))[-1] * c(1e3, 1e-9), plain, ignore_attr = TRUE)
  })
  fits <- lapply(c(y ~ big + tiny, y ~ x + z), sketch_lm, data, size = 200, seed = 1)
  expect_equal(fitted(fits[[1]]), fitted(fits[[2]]), tolerance = 1e-7)
  errors <- lapply(fits, function(fit) predict(fit, data[1:5, ], se.fit = TRUE)$se.fit)
  expect_equal(errors[[1]], errors[[2]], tolerance = 1e-3)
})

test_that("zero weights do not count, and the weights' scale does not matter", {
  data <- transform(regression_data(), w = w * (z > 0.5))
  full <- lm(y ~ x + f, data, weights = w)
  for_each_exact_solver(function(fit_with) {
    fit <- fit_with(y ~ x + f, data, weights = w)
    for (accessor in c(coef, nobs, df.residual, sigma, residuals, AIC)) {
      expect_equal(accessor(fit), accessor(full))
    }
  })
  for (method in c("sparse_sign", "uniform", "row_norm")) {
    fit <- sketch_lm(y ~ x + f, data, weights = w, size = 200, method = method, seed = 1)
    scaled <- update(fit, weights = 1e12 * w)
    expect_equal(coef(scaled), coef(fit))
    expect_equal(vcov(scaled), vcov(fit))
  }
})

test_that("missing values follow na.action", {
  data <- regression_data()
  data$x[c(3, 70)] <- NA
  data$f[8] <- NA
  data$y[9] <- NaN
  data$w[10] <- NA
  for (action in c(na.omit, na.exclude, function(frame) na.exclude(frame))) {
    full <- lm(y ~ x + f, data, weights = w, na.action = action)
    fit <- sketch_lm(y ~ x + f, data, weights = w, na.action = action, method = "none")
    for (accessor in c(coef, nobs, residuals, fitted, predict, na.action, weights)) {
      expect_equal(accessor(fit), accessor(full))
    }
    expect_equal(predict(fit, interval = "confidence"), predict(full, interval = "confidence"))
  }
  expect_equal(predict(fit, data[1:10, ]), predict(full, data[1:10, ]))
  expect_cause(sketch_lm(y ~ x, data, na.action = na.fail), "missing", "missing values")
  expect_cause(
    sketch_lm(o ~ x, data, na.action = na.pass), "non_finite", "row 3, column 1 \\(`x`\\)"
  )
})

test_that("a value that is not finite is named by its row and column", {
  x <- normal_matrix(3000, 3)
  bad <- replace(x, cbind(17, 2), Inf)
  for (method in c("sparse_sign", "uniform", "less_uniform", "none")) {
    for (debias in c(TRUE, FALSE)) {
      fit <- function(x, y) sketch_lm(x, y, size = 50, method = method, debias = debias)
      expect_cause(fit(bad, x[, 1]), "non_finite", "`x`.*row 17, column 2")
      expect_cause(fit(x, bad[, 2]), "non_finite", "`y`.*row 17")
    }
  }
})

test_that("columns of every type give their values, in every kind of data frame", {
  data <- transform(
    regression_data(),
    count = as.integer(10 * z), flag = x > 1, text = as.character(f),
    day = as.Date("2020-01-01") + round(300 * o), id = round(w * 1e12)
  )
  formula <- y ~ count + flag + text + day + id
  full <- lm(formula, data)
  for (package in c("bit64", "tibble", "data.table")) skip_if_not_installed(package)
  data$id <- bit64::as.integer64(data$id)
  for (store in c(identity, tibble::as_tibble, data.table::as.data.table, as.list)) {
    stored <- store(data)
    fit <- sketch_lm(formula, stored, method = "none")
    expect_equal(coef(fit), coef(full))
    expect_equal(predict(fit, stored), fitted(full))
    expect_s3_class(stored$id, "integer64")
  }
})

test_that("predictions use the training basis and the new offset", {
  data <- regression_data()
  new <- regression_data(20, seed = 5)
  formula <- y ~ poly(x, 2) + splines::ns(z, 3) + scale(w) + offset(o) + f
  contrasts <- list(f = "contr.sum")
  full <- lm(formula, data, offset = z / 2, contrasts = contrasts)
  for_each_exact_solver(function(fit_with) {
    fit <- fit_with(formula, data, offset = z / 2, contrasts = contrasts)
    expect_equal(coef(fit), coef(full))
    expect_equal(fitted(fit), fitted(full))
    expect_equal(predict(fit, new), predict(full, new))
  })
})

test_that("new data are matched by name", {
  data <- regression_data()
  fit <- sketch_lm(y ~ x + f, data, size = 100, seed = 1)
  shuffled <- transform(data[6:1], f = factor(f, c("c", "unused", "a", "b")))
  expect_equal(predict(fit, shuffled), fitted(fit))
  expect_equal(predict(fit, data.frame(f = as.character(data$f[1]), x = data$x[1])), fitted(fit)[1])
  expect_length(predict(fit, data[0, ]), 0)
  expect_cause(predict(fit, data.frame(x = 1, f = "new")), "new_level", "`f`.*\"new\"")
  expect_cause(predict(fit, data.frame(x = "1", f = "a")), "newdata", "x")

  fit <- sketch_lm(data[c("x", "z")], data$y, size = 100, seed = 1)
  expect_equal(predict(fit, as.matrix(data[c("w", "z", "x")])), fitted(fit))
  expect_equal(predict(fit, c(z = data$z[1], x = data$x[1])), fitted(fit)[1])
  expect_cause(predict(fit, data["x"]), "newdata", "`z`")
})

test_that("names that look like templates stay literal", {
  data <- setNames(regression_data()[c("y", "x", "z", "f")], c("y", "{stop()}", "%s", "a b"))
  levels(data[["a b"]]) <- c("{x}", "%d", "{stop()}")
  fit <- sketch_lm(y ~ ., data, size = 100)
  expect_named(coef(fit), names(coef(lm(y ~ ., data))))
  expect_output(print(summary(fit)), "`a b`{stop()}", fixed = TRUE)
  data[["a b"]] <- "{1 + 1} %s"
  expect_cause(predict(fit, data), "new_level", "{1 + 1} %s", fixed = TRUE)
  data[2, "{stop()}"] <- Inf
  expect_cause(sketch_lm(data[2:3], data$y), "non_finite", "{stop()}", fixed = TRUE)
})

test_that("a matrix response has a column of coefficients each, from one sketch", {
  data <- regression_data()
  full <- lm(cbind(y, z) ~ x + f, data)
  for_each_exact_solver(function(fit_with) {
    fit <- fit_with(cbind(y, z) ~ x + f, data)
    for (accessor in c(coef, residuals, fitted, sigma, deviance)) {
      expect_equal(accessor(fit), accessor(full))
    }
    expect_equal(predict(fit, data[1:2, ]), predict(full, data[1:2, ]))
  })
  expect_equal(vcov(sketch_lm(cbind(y, z) ~ x + f, data, method = "none")), vcov(full))
  for (method in c("sparse_sign", "leverage")) {
    both <- sketch_lm(cbind(y, z) ~ x + f, data, size = 100, method = method, seed = 1)
    one <- update(both, z ~ .)
    expect_equal(coef(both)[, "z"], coef(one))
    expect_equal(coef(summary(both)[["Response z"]]), coef(summary(one)))
    expect_equal(confint(both, "z:x"), confint(one, "x"), ignore_attr = TRUE)
  }
  expect_cause(logLik(both), "unavailable", "single response")
})

test_that("degenerate shapes give the exact answer or name the cause", {
  x <- normal_matrix(100, 8)
  y <- x[, 1]^2
  expect_cause(sketch_lm(x[0, ], y[0]), "empty", "no rows")
  expect_cause(sketch_lm(y ~ x, subset = FALSE), "empty", "no rows")
  expect_cause(sketch_lm(matrix(0, length(y), 0), y, intercept = FALSE), "empty", "no columns")
  expect_equal(coef(sketch_lm(x[, 0], y)), c(`(Intercept)` = mean(y)))
  expect_equal(coef(sketch_lm(y[1:5] ~ x[1:5, ])), coef(lm(y[1:5] ~ x[1:5, ])))
  expect_output(print(summary(sketch_lm(y[1:5] ~ x[1:5, ]))), "NaN on 0 degrees")
  expect_equal(coef(sketch_lm(y ~ x, size = 101)), coef(lm(y ~ x)))
  expect_equal(coef(sketch_lm(0 * x[, 1], y, intercept = FALSE, size = 20)), c(x1 = NA_real_))
  expect_cause(sketch_lm(x, y, size = 10), "size", "above 10")
  expect_cause(sketch_lm(x, y, size = 2.5), "size", "whole number")
  withr::local_options(sketchfit.max_memory = 5000)
  expect_cause(sketch_lm(x, y, size = 90), "memory", "bytes.*`size`")
})

test_that("random problems agree with lm.wfit()", {
  withr::local_seed(3)
  for (case in 1:40) {
    n <- sample(400:3000, 1)
    d <- sample(30, 1)
    x <- patchy_matrix(n, d, sample(c(0.05, 1), 1), case) %*% diag(10^runif(d, -6, 6), d)
    if (d > 3) x[, sample(3:d, 1)] <- x[, 1] / sd(x[, 1]) + sample(0:1, 1) * x[, 2] / sd(x[, 2])
    y <- rnorm(n) * 10^runif(1, -6, 6)
    weights <- if (case %% 2 == 0) rexp(n) * (runif(n) > 0.1) else rep(1, n)
    full <- lm.wfit(cbind(1, x), y, weights)
    stored <- sample(c(identity, as.data.frame, as_sparse), 1)[[1]](x)
    for_each_exact_solver(function(fit_with) {
      fit <- fit_with(stored, y, weights = weights)
      expect_equal(is.na(coef(fit)), is.na(full$coefficients), ignore_attr = TRUE)
      expect_equal(fitted(fit) / sd(y), full$fitted.values / sd(y), tolerance = 1e-6)
    })
  }
})
