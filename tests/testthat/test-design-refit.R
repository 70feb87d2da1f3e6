people <- withr::with_seed(1, data.frame(
  x = rnorm(300), z = runif(300), g = sample(c("a", "B", "c"), 300, TRUE), w = runif(300, 1, 2),
  time = runif(300, 1, 2), town = sample(20, 300, TRUE), y = rpois(300, 3)
))
people$twice <- 2 * people$x
people$z[c(4, 9)] <- NA
people$town[1:9] <- 2:10

fitters <- list(
  lm = function(...) sketch_lm(..., method = "none"),
  glm = function(...) sketch_glm(..., family = poisson),
  ridge = function(...) sketch_ridge(..., method = "none", lambda = 1)
)

# A fit whose call names `data` in `env`, which the test can then change.
fit_in <- function(env, kind, formula = y ~ x + twice + poly(time, 2) + z + g, ...) {
  environment(formula) <- env
  call <- body(fitters[[kind]])
  call[[2]] <- formula
  rows <- alist(data = data, weights = w, offset = log(time), subset = town > 1)
  eval(as.call(c(as.list(call), rows, list(...))), env)
}

expect_lost <- function(object) expect_cause(object, "unavailable", "model = TRUE")

changes <- list(
  function(data) data[order(data$x), ],
  function(data) data[c(2, 1, 3:300), ],
  function(data) data[-1, ],
  function(data) data[c(1:3, 5, 4, 6:300), ],
  function(data) within(data, x <- 10 * x),
  function(data) within(data, time <- time + 1),
  function(data) within(data, z[7] <- z[7] + 0.01),
  function(data) within(data, y[7] <- y[7] + 1),
  function(data) within(data, w[7] <- 3),
  function(data) within(data, town[7] <- 1),
  function(data) within(data, g[g == min(g)] <- "d"),
  function(data) within(data, g <- as.integer(factor(g))),
  function(data) within(data, rm(x)),
  function(data) NULL
)

test_that("any change to the data is seen, also by a fit that has no fingerprint", {
  for (kind in names(fitters)) {
    env <- list2env(list(data = people))
    fit <- fit_in(env, kind)
    saved <- `[[<-`(fit, "fingerprint", NULL)
    expect_identical(model.frame(saved), model.frame(fit))
    for (change in changes) {
      env$data <- change(people)
      expect_lost(model.frame(fit))
      expect_lost(model.matrix(saved))
    }
    env$data <- within(people, twice[7] <- 0)
    expect_lost(model.frame(fit))
  }
})

test_that("rounding, storage, the order of levels and other columns raise no alarm", {
  for (kind in names(fitters)) {
    env <- list2env(list(data = people))
    fit <- fit_in(env, kind, y ~ x + g + z)
    expected <- model.matrix(fit)
    env$data <- within(na.omit(people), {
      x <- signif(x, 15)
      y <- as.double(y)
      g <- factor(g, c("c", "a", "B"))
      other <- 1
    })
    expect_equal(model.matrix(unserialize(serialize(fit, NULL))), expected)
    expect_equal(model.matrix(`[[<-`(fit, "fingerprint", NULL)), expected)
  }
  formulas <- c(
    mag ~ poly(stations, 14) + splines::ns(depth, 5) + scale(lat), mag ~ poly(long, 3, raw = TRUE)
  )
  for (formula in formulas) {
    fit <- sketch_lm(formula, quakes, method = "none")
    expect_identical(nrow(model.frame(fit)), 1000L)
    expect_identical(nrow(model.frame(`[[<-`(fit, "fingerprint", NULL))), 1000L)
  }
})

test_that("the fingerprint's weights never change", {
  sums <- fingerprint(data.frame(a = 1:3000, b = c(NA, 1 / 2:3000)))$sums
  expect_equal(sums[1, ], c(56004.189189, -0.14152380042))
})

test_that("a large fit sees a change in one cell of any column", {
  big <- as.data.frame(normal_matrix(60000, 20))
  big <- within(big, {
    V1 <- V2 + V3 + V4 / 2
    aliased <- V2 - V3
    g <- gl(3, 1, 60000)
  })
  for (noise in 0:1) {
    big$V1 <- big$V1 + noise * big$V20^2
    data <- big
    fit <- sketch_lm(V1 ~ . - V5, data, seed = 1)
    expect_false(all(fit$fingerprint$covers))
    expect_identical(nrow(model.frame(fit)), 60000L)
    for (name in c("V1", "V2", "V5", "V6", "aliased", "g")) {
      data <- big
      data[[name]][123] <- big[[name]][124]
      expect_lost(model.frame(fit))
    }
  }
})

test_that("every route to the data is checked, and `model = TRUE` keeps them", {
  for (package in c("sandwich", "emmeans", "broom", "car")) skip_if_not_installed(package)
  routes <- list(
    sandwich::vcovHC, hatvalues, model.matrix, broom::augment, car::vif,
    function(fit) predict(fit, se.fit = TRUE),
    function(fit) sandwich::vcovCL(fit, people$town[people$town > 1]),
    function(fit) summary(emmeans::emmeans(fit, "g"))$emmean
  )
  for (kind in c("lm", "glm")) {
    env <- list2env(list(data = people))
    fit <- fit_in(env, kind, y ~ x + z + g)
    kept <- fit_in(env, kind, y ~ x + z + g, model = TRUE)
    logged <- fit_in(env, kind, y ~ x + log(z) + g, model = TRUE)
    expected <- lapply(routes, function(route) route(fit))
    expect_equal(sandwich::vcovCL(kept, ~town), expected[[7]])
    env$data <- people[order(people$x), ]
    for (k in seq_along(routes)) {
      expect_error(routes[[k]](fit), "model = TRUE")
      expect_equal(routes[[k]](kept), expected[[k]])
    }
    expect_lost(sandwich::vcovCL(fit, ~town))
    expect_lost(sandwich::vcovCL(kept, ~town))
    expect_error(emmeans::emmeans(logged, "g"), "have changed")
  }
})

test_that("a name that means other data is not followed", {
  sets <- list(people, within(people, x <- 10 * x))
  fits <- list()
  for (i in 1:2) fits[[i]] <- sketch_lm(y ~ x, sets[[i]], method = "none")
  expect_lost(cooks.distance(fits[[1]]))
  expect_equal(cooks.distance(fits[[2]]), cooks.distance(lm(y ~ x, sets[[2]])))
  formula <- y ~ x
  hidden <- function(people) sketch_lm(formula, people)
  expect_lost(predict(hidden(sets[[2]]), interval = "confidence"))
})

test_that("`model` is the frame of lm(), and needs one", {
  fit <- sketch_lm(y ~ log(z) + x, people, weights = w, model = TRUE)
  expect_equal(fit$model, lm(y ~ log(z) + x, people, weights = w)$model)
  expect_null(update(fit, model = FALSE)$model)
  expect_cause(model.frame(sketch_append(fit, people)), "unavailable", "appended")
  for (fitter in c(sketch_lm, sketch_glm)) {
    expect_cause(fitter(y ~ x, data = people, model = NA), "argument", "`model`")
    expect_cause(fitter(people$x, people$y, model = TRUE), "argument", "needs a formula")
    expect_cause(fitter(y ~ x, data = parts_of(people, 300), model = TRUE), "argument", "chunks")
  }
})
