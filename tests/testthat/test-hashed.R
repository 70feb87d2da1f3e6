clicks <- click_data(1500)
small <- function(formula, data = clicks, ...) {
  sketch_glm(formula, binomial, data, lambda = 3, standardize = FALSE, method = "none", ...)
}

test_that("hashed() has the columns of hash_features()", {
  cases <- list(
    list(~ site + advert + user, size = 64),
    list(~ site * advert + price:site + log(price), size = 37, seed = 5),
    list(~ factor(hour) + I(price > 1) + site, size = 4, signed = FALSE)
  )
  for (case in cases) {
    x <- do.call(hash_features, c(list(clicks, formula = case[[1]]), case[-1]))
    term <- as.call(c(quote(hashed), case[[1]][[2]], case[-1]))
    fit <- small(eval(call("~", quote(click), call("+", quote(hour), term))))
    reference <- sketch_glm(
      cbind(clicks$hour, x), clicks$click, binomial,
      lambda = 3, standardize = FALSE, method = "none"
    )
    expect_equal(unname(coef(fit)), unname(coef(reference)), tolerance = 1e-10)
    expect_equal(unname(predict(fit, clicks)), unname(predict(reference)), tolerance = 1e-10)
  }
  two <- small(click ~ hashed(site, size = 2) + price + hashed(user, size = 1))
  expect_named(coef(two), c("(Intercept)", "hashed[1]", "hashed[2]", "price", "hashed2[1]"))
})

test_that("products by rows equal those of the sparse matrix, also without an intercept", {
  x <- hash_features(clicks[c("site", "advert", "price")], 40)
  formula <- click ~ 0 + hashed(site, advert, price, size = 40)
  path <- function(...) {
    without_edge(sketch_glm(..., lambda = c(1, 30), solver = "iterative", probes = 20, seed = 1))
  }
  reference <- path(x, clicks$click, binomial, intercept = FALSE)
  for (data in list(clicks, chunks(list(clicks), identity))) {
    fit <- path(formula, binomial, data)
    expect_equal(fit$path, reference$path)
    expect_equal(fit$null.deviance, reference$null.deviance)
    expect_equal(unname(coef(fit, c(1, 30))), unname(coef(reference, c(1, 30))))
  }
})

test_that("ridge takes hashed(), in memory and in chunks", {
  x <- hash_features(clicks[c("site", "advert")], 128)
  ridge <- function(...) sketch_ridge(..., lambda = 5, method = "none", standardize = FALSE)
  reference <- ridge(x, clicks$price)
  for (data in list(clicks, thirds(clicks))) {
    fit <- ridge(price ~ hashed(site, advert, size = 128), data)
    expect_equal(unname(coef(fit)), unname(coef(reference)), tolerance = 1e-8)
    expect_identical(names(coef(fit))[129], "hashed[128]")
    expect_equal(unname(predict(fit, clicks)), unname(fitted(reference)), tolerance = 1e-8)
  }
})

test_that("predict() takes unseen and missing values, but no other kind of variable", {
  size <- 50
  fit <- small(click ~ hashed(site, price, size = size))
  size <- 7
  new <- data.frame(site = c("new", NA, "s1"), price = c(1, 2, NA))
  x <- hash_features(new[1:2, ], 50)
  expected <- as.vector(coef(fit)[1] + x %*% coef(fit)[-1])
  expect_equal(unname(predict(fit, new)), c(expected, NA))
  expect_equal(unname(predict(fit, data.frame(site = NA, price = 2))), expected[2])
  expect_length(predict(fit, new[0, ]), 0)
  expect_error(predict(fit, data.frame(site = 7, price = 1)), class = "sketchfit_error_type")
  expect_error(predict(fit, data.frame(site = "a", price = "1")), "`price` was hashed as a number")
})

test_that("subset and na.action apply to hashed rows", {
  holes <- within(clicks, {
    price[c(3, 9)] <- NA
    hour[20] <- NA
    site[5] <- NA
  })
  formula <- click ~ hour + hashed(site, price, size = 32)
  fit <- sketch_glm(formula, binomial, holes, subset = advert != "a2", lambda = 3)
  rows <- holes[!is.na(holes$price + holes$hour) & holes$advert != "a2", ]
  expect_equal(coef(fit), coef(sketch_glm(formula, binomial, rows, lambda = 3)))
  expect_identical(nrow(model.frame(fit)), nrow(rows))
  expect_equal(coef(small(formula, thirds(holes))), coef(small(formula, holes)))
})

test_that("identifiers in a file stay categories", {
  skip_if_not_installed("data.table")
  ids <- c("62e59341", "007", "7", "1e5", "100000", "12345678901234567890", "12345678901234567891")
  data <- data.frame(clicks[c("click", "price", "hour")], id = rep_len(ids, 1500))
  data$zip <- rep_len(c("01", "1", "2"), 1500)
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(data, path, row.names = FALSE, quote = FALSE)
  formula <- click ~ hour + hashed(id * zip, price, factor(hour), size = 300)
  fit <- small(formula, chunks_csv(path, rows = 400))
  expect_equal(coef(fit), coef(small(formula, data)), tolerance = 1e-8)
  expect_equal(predict(fit, data), predict(small(formula, data)), tolerance = 1e-8)
  formula <- click ~ hashed(hour, size = 8)
  typed <- chunks_csv(path, types = c(hour = "number"))
  expect_equal(coef(small(formula, typed)), coef(small(formula, data)))
})

test_that("hashed() works where the package is not attached", {
  formula <- click ~ hashed(site, size = 16)
  expected <- small(formula)
  environment(formula) <- baseenv()
  for (data in list(clicks, thirds(clicks))) {
    expect_equal(predict(small(formula, data), clicks), predict(expected))
  }
  expect_equal(coef(small(click ~ sketchfit::hashed(site, size = 16))), coef(expected))
})

test_that("hashed() refuses what it cannot do", {
  refused <- function(formula, cause, data = clicks) {
    expect_error(small(formula, data), class = paste0("sketchfit_error_", cause))
  }
  fit <- small(click ~ price + hashed(site, size = 4))
  expect_identical(fit$assign, c(0L, 1L, 2L, 2L, 2L, 2L))
  expect_error(model.matrix(fit), class = "sketchfit_error_unavailable")
  expect_error(predict(fit, type = "terms"), class = "sketchfit_error_unavailable")
  refused(click ~ hashed(), "formula")
  refused(click ~ hashed(site, sizes = 3), "argument")
  refused(click ~ hashed(site, size = 0), "size")
  refused(click ~ hashed(site, seed = NULL), "argument")
  refused(click ~ hashed(absent), "formula")
  refused(click ~ hashed(poly(price, 2)), "type")
  refused(click ~ price:hashed(site, size = 8), "formula")
  refused(click ~ hashed(I(price / 0), size = 8), "non_finite")
  refused(click ~ hashed(I(price - mean(price)), size = 8), "not_by_row", thirds(clicks))
})
