# With a column for each value and hardly a penalty, a fit predicts the mean of the value's rows.
means <- function(formula, data) {
  sketch_glm(formula, gaussian, data, lambda = 1e-6, standardize = FALSE)
}
expect_means <- function(fit, new, y) {
  expect_equal(unname(expect_silent(predict(fit, new))), y, tolerance = 1e-4)
}
csv_of <- function(lines, env = parent.frame()) {
  skip_if_not_installed("data.table")
  withr::local_tempfile(lines = lines, fileext = ".csv", .local_envir = env)
}

test_that("an identifier has the fit's feature however it is stored", {
  ids <- c(7, 1e5, 2e5)
  stores <- list(ids, as.integer(ids), c("7", "100000", "200000"), factor(as.integer(ids)))
  if (requireNamespace("bit64", quietly = TRUE)) stores <- c(stores, list(bit64::as.integer64(ids)))
  formulas <- c(y ~ hashed(factor(id)), y ~ hashed(paste(g, id)), y ~ hashed(interaction(id, g):g))
  for (formula in formulas) {
    for (old in stores) {
      fit <- means(formula, data.frame(id = rep(old, 5), g = "a", y = c(1, 10, 50)))
      for (new in stores) expect_means(fit, data.frame(id = new, g = "a"), c(1, 10, 50))
    }
  }
  data <- data.frame(id = rep(ids, 5), y = c(1, 10, 50))
  fit <- means(y ~ hashed(factor(id)), data)
  x <- hash_features(data, formula = ~ factor(id))
  expect_identical(fit$columns, c(1L, which(diff(x@p) > 0) + 1L))
  withr::with_options(list(scipen = 100), expect_means(fit, data, data$y))
  formula <- y ~ hashed(factor(id), size = 99)
  ridge <- sketch_ridge(formula, data[1:3, ], lambda = 1e-6, method = "none")
  expect_means(ridge, data.frame(id = as.integer(ids)), c(1, 10, 50))
  expect_identical(nrow(model.frame(fit)), 15L)
})

test_that("text is trimmed and taken as missing only after a fit to a file", {
  data <- data.frame(note = c("", NA, " a", "a", "note"), y = 1:5)
  expect_means(means(y ~ hashed(note), data), data, data$y)
})

test_that("long 64-bit identifiers are hashed with all their digits", {
  skip_if_not_installed("bit64")
  text <- data.frame(id = paste0("123456789012345678", 1:3), y = c(1, 10, 50))
  long <- transform(text, id = bit64::as.integer64(id))
  for (old in list(text, long)) {
    fit <- means(y ~ hashed(factor(id)), old)
    for (new in list(text, long)) expect_means(fit, new, text$y)
    expect_error(predict(fit, transform(text, id = as.double(id))), class = "sketchfit_error_cell")
  }
})

test_that("a fit to a file predicts what read.csv() makes of that file", {
  rows <- c("00501,true,,100000,1", "10001,false,a,2.5,10", "90210,,b ,300000,50")
  path <- csv_of(c("zip,flag,note,dose,y", rep(rows, 5)))
  formulas <- c(
    y ~ hashed(factor(zip)), y ~ hashed(flag), y ~ hashed(note), y ~ hashed(factor(flag)),
    y ~ hashed(factor(dose)), y ~ hashed(factor(dose, levels = c(1e5, 3e5)))
  )
  new <- read.csv(path)
  for (formula in formulas) expect_means(means(formula, chunks_csv(path)), new, new$y)
  expect_means(means(y ~ hashed(flag), new), data.frame(flag = c(TRUE, FALSE)), c(1, 10))
  expect_error(predict(means(y ~ hashed(zip), chunks_csv(path)), new), "read it as text")
})

test_that("numbers that may not spell the fit's codes are refused or doubted", {
  path <- csv_of(c("id,y", "007,1", "7,2", "12,3"))
  fit <- means(y ~ hashed(factor(id)), chunks_csv(path))
  expect_error(predict(fit, read.csv(path)), "\"007\"", class = "sketchfit_error_type")
  path <- csv_of(c("id,y", rep(c("99501,1", "35004,2"), 600), "00501,3"))
  fit <- means(y ~ hashed(factor(id)), chunks_csv(path))
  expect_warning(predict(fit, read.csv(path)), "leading zeros")
})

test_that("new rows are cut where the fitted rows were", {
  formulas <- c(
    mpg ~ hashed(cut(hp, 4)), mpg ~ hashed(cut(log(wt), breaks = 3, labels = FALSE)),
    mpg ~ hashed(cut(hp, quantile(hp), include.lowest = TRUE)), mpg ~ hashed(hp > median(hp)),
    mpg ~ hashed(factor(am):cut(0 * wt, 2))
  )
  for (formula in formulas) {
    fit <- means(formula, mtcars)
    expect_means(fit, mtcars[1:5, ], unname(fitted(fit)[1:5]))
  }
  fit <- means(mpg ~ hashed(rank(hp) > 16), mtcars)
  expect_warning(predict(fit, mtcars[1:5, ]), class = "sketchfit_warning_not_by_row")
  expect_means(fit, mtcars, unname(fitted(fit)))
})

test_that("a variable whose new values are nearly all unseen is named in a warning", {
  formula <- breaks ~ hashed(wool, size = 64) + hashed(tension * wool, size = 500)
  fits <- list(
    means(formula, warpbreaks), means(breaks ~ hashed(wool * tension), thirds(warpbreaks)),
    sketch_ridge(formula, warpbreaks, lambda = 1, method = "none")
  )
  lower <- transform(warpbreaks, tension = tolower(tension))
  for (fit in fits) {
    expect_warning(predict(fit, lower), "of `tension` in", class = "sketchfit_warning_unseen")
    expect_silent(predict(fit, lower[c(1, 10), ]))
    expect_silent(predict(fit, rbind(lower, warpbreaks)))
  }
})
