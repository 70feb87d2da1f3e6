cars <- transform(mtcars, maker = sub(" .*", "", rownames(mtcars)), gears = factor(gear))
fitters <- list(
  function(formula, data) sketch_lm(formula, data),
  function(formula, data) sketch_glm(formula, gaussian, data),
  function(formula, data) sketch_ridge(formula, data)
)

test_that("a bar between variables that are not logical is an error in every fitting function", {
  formulas <- list(
    mpg ~ wt | cyl + gear, mpg ~ wt | maker + gears, mpg ~ am | gears + gears, mpg ~ . | cyl,
    mpg ~ wt + (1 | am), mpg ~ wt | cyl^gear, "mpg ~ wt | cyl", mpg ~ wt | cyl | hp,
    mpg ~ wt | cyl | hp ~ qsec
  )
  for (fit in fitters) {
    for (data in list(cars, chunks(list(cars), identity))) {
      for (formula in formulas) {
        expect_error(fit(formula, data), "absorb = ~", class = "sketchfit_error_formula")
      }
    }
  }
})

test_that("the error for a bar shows a call that fits the fixed effects", {
  advised <- function(code) {
    text <- conditionMessage(expect_error(code, class = "sketchfit_error_formula"))
    coef(eval(str2lang(sub(".*\n", "", text))))[["wt"]]
  }
  expected <- coef(lm(mpg ~ wt + factor(cyl) + gears, cars, weights = hp))[["wt"]]
  expect_equal(advised(sketch_lm(mpg ~ wt | cyl + gears, cars, weights = hp)), expected)
  expect_equal(advised(sketch_ridge(mpg ~ wt | cyl + gears, cars, weights = hp)), expected)
  fit <- sketch_glm(mpg ~ wt, gaussian, cars, weights = hp, absorb = ~cyl)
  expect_equal(advised(update(fit, . ~ . | gears)), expected)
  expect_equal(advised(update(fit, . ~ . + (1 | gears))), expected)
})

test_that("a bar between truth values still means or", {
  for (formula in c(mpg ~ wt + (am | vs), mpg ~ (hp > 99 | am == 1), mpg ~ I(am | carb - 1))) {
    expect_equal(coef(expect_silent(sketch_lm(formula, cars))), coef(lm(formula, cars)))
  }
  expect_warning(sketch_lm(mpg ~ am | vs, cars), "`absorb`", class = "sketchfit_warning_formula")
  expect_error(sketch_lm(mpg ~ (am | nowhere), cars), "nowhere.*not found")
})

test_that("a formula in place of a column is answered with what to write", {
  given <- ~hp
  expect_error(sketch_lm(mpg ~ wt, cars, weights = ~hp), "Write weights = hp.", fixed = TRUE)
  expect_error(sketch_ridge(mpg ~ wt, cars, weights = given), "Write weights = hp.", fixed = TRUE)
  expect_error(sketch_lm(mpg ~ wt, cars, subset = ~ am == 1), "subset = am == 1", fixed = TRUE)
  parts <- chunks(list(cars), identity)
  expect_error(sketch_glm(carb ~ wt, poisson, parts, offset = ~ log(hp)), "offset = log")
  hp <- ~wt
  expect_equal(
    coef(sketch_lm(mpg ~ wt, parts, weights = hp)), coef(lm(mpg ~ wt, cars, weights = hp))
  )
})

test_that("a^b in absorb and vcov means the cells of a and b", {
  fit <- function(groups) sketch_lm(mpg ~ wt, rbind(cars, cars), absorb = groups, vcov = groups)
  expect_identical(vcov(fit(~ gear + cyl^am^vs)), vcov(fit(~ gear + cyl:am:vs)))
  expect_equal(coef(fit(~ cyl^am)), coef(lm(mpg ~ wt + interaction(cyl, am), cars))["wt"])
  squared <- sketch_lm(mpg ~ wt, cars, absorb = ~ (cyl + am)^2)
  expect_named(squared$absorbed$factors, c("cyl", "am", "cyl:am"))
})

test_that("a hashed term that is too wide without a penalty names the ways out", {
  expect_error(sketch_lm(mpg ~ hashed(maker), cars), "sketch_ridge.*size = 1024")
  expect_error(sketch_glm(mpg ~ hashed(maker), gaussian, cars), "lambda = NULL")
})

test_that("an interaction of millions of columns is refused without spelling their names", {
  set.seed(1)
  data <- data.frame(y = rnorm(400), a = gl(400, 1), b = sample(gl(400, 1)), c = sample(gl(400, 1)))
  design <- model_of_formula(quote(f()), y ~ a * b * c, data[1:200, ], NULL, environment())$design
  expect_lt(sum(lengths(Filter(is.character, design$names))), design$n_cols / 50)
  withr::local_options(sketchfit.max_memory = 2^33)
  refused <- function(fit, data) {
    expect_error(fit(y ~ a * b * c, data), "`a:b:c`", class = "sketchfit_error_memory")
  }
  for (fit in fitters) refused(fit, data)
  for (fit in fitters[1:2]) refused(fit, data[1:200, ])
  design <- model_of_formula(quote(f()), y ~ a:b - 1, data[1:260, ], NULL, environment())$design
  expected <- colnames(model.matrix(y ~ a:b - 1, droplevels(data[1:260, ])[1, ]))
  expect_identical(design_names(design), expected)
})

test_that("censored times are refused as a response", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  formula <- survival::Surv(time, status) ~ age
  refused <- function(code) expect_error(code, "coxph", class = "sketchfit_error_response")
  for (data in list(lung, thirds(lung))) {
    for (fit in fitters) refused(fit(formula, data))
    refused(sketch_glm(formula, binomial, data))
  }
  refused(sketch_glm(lung["age"], survival::Surv(lung$time, lung$status), binomial))
})
