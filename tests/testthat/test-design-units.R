trips <- withr::with_seed(1, {
  hours <- runif(200, 1.5, 5)
  start <- as.POSIXct("2024-03-01", tz = "UTC") + runif(200, 0, 1e6)
  data.frame(
    y = rpois(200, hours), wait = as.difftime(hours, units = "hours"), start = start,
    end = start + 3600 * hours, day = as.Date(start), x = rnorm(200),
    grade = factor(sample(c("low", "mid", "high"), 200, TRUE), c("low", "mid", "high"))
  )
})
recoded <- within(trips, {
  units(wait) <- "mins"
  attr(start, "tzone") <- "Asia/Tokyo"
  grade <- factor(as.character(grade))
})

all_fits <- function(...) {
  list(
    sketch_lm(..., method = "none"), sketch_glm(..., family = poisson),
    sketch_ridge(..., method = "none", lambda = 1)
  )
}

formulas <- c(
  y ~ wait, y ~ log(as.numeric(wait)), y ~ x + offset(log(as.numeric(wait))),
  y ~ as.POSIXlt(start)$hour, y ~ as.integer(grade) + x, y ~ grade + start
)

test_that("new rows are converted to the fit's units, zone and levels", {
  for (formula in formulas) {
    for (fit in all_fits(formula, data = trips)) {
      expect_equal(predict(fit, recoded), predict(fit), label = deparse1(formula))
    }
  }
  fit <- sketch_glm(y ~ x, poisson, trips, offset = log(as.numeric(wait)))
  expect_equal(predict(fit, recoded), predict(fit))
  rows <- list2env(recoded)
  expect_equal(predict(fit, rows), predict(fit))
  expect_identical(rows$wait, recoded$wait)
  for (fit in all_fits(y ~ as.numeric(wait), data = parts_of(trips, c(150, 50)))) {
    expect_equal(predict(fit, recoded), predict(fit, trips))
  }
  for (fit in all_fits(trips[c("x", "wait")], trips$y)) {
    expect_equal(unname(predict(fit, recoded)), unname(predict(fit)))
  }
  for (fit in all_fits(trips$wait, trips$y)) expect_equal(predict(fit, recoded$wait), predict(fit))
})

test_that("so are appended rows", {
  for (formula in c(formulas, wait ~ x)) {
    expected <- coef(sketch_lm(formula, trips, method = "none"))
    for (old in list(trips[1:100, ], parts_of(trips[1:100, ], c(60, 40)))) {
      fit <- sketch_lm(formula, old, method = "none")
      expect_equal(coef(sketch_append(fit, recoded[101:200, ])), expected)
      expect_equal(coef(sketch_append(fit, parts_of(recoded[101:200, ], c(1, 99)))), expected)
    }
  }
})

test_that("a difference of times keeps the units that it had in the fit", {
  short <- within(trips[1:3, ], end <- start + 60 * c(10, 20, 30))
  both <- rbind(trips, short)
  for (formula in c(y ~ I(end - start), y ~ log(as.numeric(difftime(end, start))))) {
    fit <- sketch_lm(formula, trips, method = "none")
    expected <- lm(formula, both)
    expect_equal(predict(fit, short), predict(fit, both)[201:203], ignore_attr = TRUE)
    expect_equal(predict(fit, both)[1:200], fitted(fit), ignore_attr = TRUE)
    expect_equal(sigma(sketch_append(fit, short)), sigma(expected))
  }
  fit <- sketch_glm(y ~ 1, poisson, trips, offset = log(as.numeric(end - start)))
  expect_equal(predict(fit, short), coef(fit) + log(1:3 / 6), ignore_attr = TRUE)
})

test_that("another class is refused, and plain numbers are doubted", {
  timed <- transform(trips, day = start, x = wait)
  for (formula in c(y ~ day, y ~ as.numeric(day), y ~ as.numeric(x))) {
    fits <- all_fits(formula, data = trips)
    for (fit in fits) expect_cause(predict(fit, timed), "newdata", "is of class")
    expect_cause(sketch_append(fits[[1]], timed), "newdata", "is of class")
  }
  expect_cause(predict(sketch_lm(trips["day"], trips$y), timed), "newdata", "POSIXct.*Date")
  fit <- sketch_lm(y ~ as.numeric(wait), trips)
  plain <- transform(trips, wait = as.numeric(wait))
  expect_warning(predict(fit, plain), "in hours", class = "sketchfit_warning_newdata")
  expect_cause(sketch_append(fit, plain), "newdata", "in hours")
  expect_equal(predict(fit, data.frame(wait = NA)), c(`1` = NA_real_))
})

test_that("the response on the right-hand side is dropped as in lm()", {
  formula <- reformulate(names(warpbreaks), "breaks")
  expected <- suppressWarnings(lm(formula, warpbreaks))
  for (data in list(warpbreaks, parts_of(warpbreaks, c(30, 24)))) {
    warnings <- capture_warnings(fits <- all_fits(formula, data = data))
    expect_length(warnings, 3)
    expect_match(warnings, "the response appeared on the right-hand side and was dropped")
    expect_equal(coef(fits[[1]]), coef(expected))
    others <- all_fits(breaks ~ ., data = data)
    for (k in 1:3) {
      expect_equal(predict(fits[[k]], warpbreaks[-1]), predict(others[[k]], warpbreaks))
    }
  }
  for (formula in c(breaks ~ breaks, breaks ~ breaks * wool + tension)) {
    fit <- suppressWarnings(sketch_lm(formula, warpbreaks))
    expected <- suppressWarnings(lm(formula, warpbreaks))
    expect_equal(coef(fit), coef(expected))
    expect_equal(expect_silent(predict(fit, warpbreaks)), fitted(expected))
  }
})

test_that("the data's own na.action is used, unless the call has one", {
  data <- structure(airquality, na.action = "na.exclude")
  expect_equal(residuals(sketch_lm(Ozone ~ Wind, data)), residuals(lm(Ozone ~ Wind, data)))
  expect_length(residuals(sketch_glm(Ozone ~ Wind, poisson, data, na.action = na.omit)), 116)
  strict <- structure(airquality, na.action = na.fail)
  expect_cause(sketch_ridge(Ozone ~ Wind, strict), "missing")
  expect_cause(sketch_append(sketch_lm(Ozone ~ Wind, data), strict), "missing")
  expect_equal(nobs(sketch_lm(Ozone ~ Wind, na.omit(airquality[-2]))), 116)
})
