panel <- worker_panel(80, 16, 6)

test_that("robust and clustered covariances are sandwich's", {
  skip_if_not_installed("sandwich")
  model <- count ~ x * z + cut(o, 4) + I(2 * x) + offset(o)
  tight <- glm.control(1e-14)
  pairs <- list(
    list(quote(sketch_lm(model, panel)), lm(model, panel)),
    list(quote(sketch_lm(model, panel, weights = w)), lm(model, panel, weights = w)),
    list(
      quote(sketch_glm(model, quasipoisson, panel, w, tol = 1e-14)),
      glm(update(model, . ~ . - I(2 * x)), quasipoisson, panel, w, control = tight)
    )
  )
  for (pair in pairs) {
    for (type in list("HC0", "HC1", "HC2", "HC3", ~firm, ~ worker + firm, ~ firm:year)) {
      fit <- eval(`[[<-`(pair[[1]], "vcov", type))
      expected <- if (is.character(type)) {
        sandwich::vcovHC(pair[[2]], type)
      } else {
        cells <- function(names) interaction(panel[names], drop = TRUE)
        ways <- lapply(strsplit(labels(terms(type)), ":"), cells)
        sandwich::vcovCL(pair[[2]], as.data.frame(ways), fix = TRUE)
      }
      expect_equal(vcov(fit, complete = FALSE), expected, tolerance = 1e-6)
    }
  }
})

test_that("real data with default arguments agree with sandwich", {
  skip_if_not_installed("sandwich")
  fit <- sketch_lm(weight ~ Time * Diet, ChickWeight, vcov = ~Chick)
  expect_equal(vcov(fit), sandwich::vcovCL(lm(weight ~ Time * Diet, ChickWeight), ~Chick))
  expect_equal(fit$robust$df, 49)
  expect_output(print(summary(fit)), "clustered by Chick \\(50\\sclusters\\)")
  model <- case ~ spontaneous + induced
  expect_equal(
    vcov(sketch_glm(model, binomial, infert, vcov = ~stratum)),
    sandwich::vcovCL(glm(model, binomial, infert), ~stratum),
    tolerance = 1e-4
  )
  plain <- sketch_lm(weight ~ Time, ChickWeight, vcov = "classical")
  expect_equal(vcov(plain), vcov(lm(weight ~ Time, ChickWeight)))
})

test_that("absorbed effects count as coefficients unless they are nested in the clusters", {
  skip_if_not_installed("sandwich")
  own <- c("x", "z")
  full <- lm(y ~ factor(worker) + factor(year) + x + z, panel, weights = w)
  robust <- function(vcov) {
    vcov(sketch_lm(y ~ x + z, panel, weights = w, absorb = ~ worker + year, vcov = vcov))
  }
  expect_equal(robust("HC1"), sandwich::vcovHC(full, "HC1")[own, own])
  expect_equal(robust(~firm), sandwich::vcovCL(full, ~firm)[own, own])
  plain <- sandwich::vcovCL(full, ~worker, "HC0")[own, own]
  expect_equal(robust(~worker), plain * (480 - 1) / (480 - 2 - 6))
})

test_that("matrices, sparse ones and batches of clusters give the same", {
  expected <- sketch_lm(y ~ x + z, panel, vcov = ~ worker + firm)
  x <- as.matrix(panel[c("x", "z")])
  for (form in list(x, Matrix::Matrix(x, sparse = TRUE))) {
    expect_same_fit(sketch_lm(form, panel$y, vcov = panel[c("worker", "firm")]), expected)
  }
  x <- normal_matrix(3e4, 21)
  expected <- sketch_lm(x[, -1], x[, 1], vcov = rep(1:15000, 2))
  withr::local_options(sketchfit.max_memory = 2.4e6)
  expect_same_fit(update(expected), expected)
})

test_that("many clusters beside a large factor give sandwich's covariance from sparse sums", {
  skip_if_not_installed("sandwich")
  data <- transform(
    worker_panel(900, 12, 2),
    u = factor(seq_len(1800) %% 300), half = factor(seq_len(1800) %% 75), side = factor(o > 0.5),
    id = paste0("w", worker), block = (worker + year) %/% 2
  )
  expect_sparse <- function(model, ..., ways = list(data$id), vcov = ~id) {
    fit <- sketch_lm(model, data, weights = w, vcov = vcov, ...)
    expect_true(any(sparse_blocks(fitted_design(fit), 0.1)))
    environment(model) <- environment()
    expected <- sandwich::vcovCL(lm(model, data, weights = w, ...), as.data.frame(ways), fix = TRUE)
    expect_equal(vcov(fit, complete = FALSE), expected, tolerance = 1e-7)
    parts <- parts_of(data, c(700, 1, 1099))
    expect_same_fit(sketch_lm(model, parts, weights = w, vcov = vcov, ...), fit, 1e-7)
  }
  expect_sparse(y ~ 0 + u)
  expect_sparse(y ~ x + u + z, contrasts = list(u = "contr.helmert"))
  expect_sparse(y ~ half * side + cbind(x, z):half + half:o, contrasts = list(half = "contr.sum"))
  suppressWarnings(classes = "sketchfit_warning_covariance", {
    expect_sparse(y ~ u + x, ways = data[c("id", "block")], vcov = ~ id + block)
  })

  fit <- sketch_glm(count + 1 ~ u + x, poisson, data, vcov = ~id, tol = 1e-14)
  full <- glm(count + 1 ~ u + x, poisson, data, control = glm.control(1e-14))
  expect_equal(vcov(fit), sandwich::vcovCL(full, data$id), tolerance = 1e-6)
  x <- Matrix::sparse.model.matrix(~ u + x, data)[, -1]
  expect_same_fit(sketch_lm(x, data$y, vcov = data$id), sketch_lm(y ~ u + x, data, vcov = ~id))
})

test_that("nearly dependent columns keep their digits", {
  data <- transform(panel, time = 2000 + o + year)
  for (type in list("HC3", ~firm)) {
    raw <- sketch_lm(y ~ x + time + I(time^2), data, vcov = type)
    centred <- sketch_lm(y ~ x + I(time - 2004) + I((time - 2004)^2), data, vcov = type)
    expect_equal(vcov(raw)[4, 4] / vcov(centred)[4, 4], 1, tolerance = 1e-7)
    expect_same_fit(update(raw, data = parts_of(data, c(200, 280))), raw, 1e-6)
  }
})

test_that("missing clusters drop rows, and rows without weight count for nothing", {
  data <- transform(panel, firm = replace(firm, 1:9, NA), w = w * (firm != 3))
  for (type in list(~firm, ~ firm + worker)) {
    fit <- sketch_lm(y ~ x, data, weights = w, vcov = type)
    expect_same_fit(fit, update(fit, data = subset(data, !is.na(firm) & w > 0)))
    expect_equal(fit$robust$clusters[["firm"]], 15)
  }
})

test_that("doubtful covariances get a message", {
  expect_error(sketch_lm(y ~ x, panel, year == 1, vcov = ~year), "`year` puts all rows in one")
  expect_warning(
    sketch_lm(y ~ x + z + o, panel, year < 4, vcov = ~year), "3 clusters for 4 coefficients",
    class = "sketchfit_warning_covariance"
  )
  model <- y ~ x + factor(year)
  expect_warning(fit <- sketch_lm(model, panel, vcov = ~ year + firm), "negative eigenvalues")
  expect_warning(sketch_lm(y ~ I(x == max(x)), panel, vcov = "HC3"), "leverage 1")
  skip_if_not_installed("sandwich")
  expect_equal(vcov(fit), sandwich::vcovCL(lm(model, panel), ~ year + firm, fix = TRUE))
})

test_that("bad requests are refused", {
  for (bad in list("HC4", "HC", 1, NA, ~ worker + firm + year, y ~ firm, sum, diag(2))) {
    expect_error(sketch_lm(y ~ x, panel, vcov = bad), "`vcov`", class = "sketchfit_error")
  }
  expect_error(sketch_lm(y ~ x, panel, vcov = "HC1", solver = "sgd"), "`vcov` needs the exact fit")
  expect_error(sketch_lm(cbind(y, z) ~ x, panel, vcov = "HC1"), "single response")
  expect_error(sketch_glm(y ~ x, data = panel, vcov = "HC1", lambda = 2), "penalty")
  expect_error(sketch_append(sketch_lm(y ~ x, panel, vcov = "HC1"), panel), "`vcov`")
})
