data <- glm_data()
data$a[c(3, 70)] <- NA
data$twice <- 2 * data$u
data$firm <- rep(1:60, 100)

# Each sketched fit beside glm()'s.
pairs <- lapply(
  list(
    quote(f(yes ~ a + g, binomial, data)),
    quote(f(count ~ g + a + offset(log(time)), poisson, data, weights = w)),
    quote(f(amount ~ u + twice + g + a, Gamma("log"), data, na.action = na.exclude))
  ),
  function(call) {
    ours <- theirs <- call
    ours[[1]] <- quote(sketch_glm)
    ours[c("tol", "seed")] <- list(1e-16, 1)
    theirs[[1]] <- quote(glm)
    theirs$control <- list(epsilon = 1e-11)
    list(ours = eval(ours), theirs = eval(theirs))
  }
)

expect_agreement <- function(f, which = seq_along(pairs)) {
  ignored <- c("heading", "terms")
  for (pair in pairs[which]) {
    expect_equal(f(pair$ours), f(pair$theirs), tolerance = 1e-5, ignore_attr = ignored)
  }
}

test_that("broom gives what it gives for glm()", {
  skip_if_not_installed("broom")
  expect_agreement(function(fit) broom::tidy(fit, exponentiate = TRUE))
  expect_agreement(function(fit) broom::glance(fit)[1:8], 1:2)
  added <- c(".fitted", ".se.fit", ".resid")
  expect_agreement(function(fit) broom::augment(fit, se_fit = TRUE)[c("g", added)], 1:2)
  expect_agreement(which = 1:2, function(fit) {
    broom::augment(fit, newdata = data[1:5, ], type.predict = "response")[c("u", ".fitted")]
  })
  fit <- pairs[[3]]$ours
  padded <- unname(residuals(pairs[[3]]$theirs))
  expect_equal(broom::augment(fit, data)$.resid, padded, tolerance = 1e-5)
  expect_identical(nrow(broom::augment(fit)), 5998L)
  expect_equal(broom::tidy(fit, TRUE, 0.9)$conf.low, unname(confint(fit, level = 0.9)[, 1]))
})

test_that("lmtest and sandwich give what they give for glm()", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("sandwich")
  expect_agreement(function(fit) lmtest::coeftest(fit)[, ])
  expect_agreement(lmtest::coefci)
  expect_agreement(function(fit) lmtest::coeftest(fit, sandwich::vcovHC)[, ])
  expect_agreement(hatvalues, 1:2)
  for (type in c("HC0", "HC1", "HC3")) expect_agreement(function(fit) sandwich::vcovHC(fit, type))
  expect_agreement(function(fit) sandwich::vcovCL(fit, data$firm))
  expect_agreement(function(fit) sandwich::vcovCL(fit, ~firm), 1:2)
  expect_cause(sandwich::vcovCL(update(pairs[[1]]$ours, lambda = 1)), "approximate", "lambda = 0")
})

test_that("car tests the same hypotheses", {
  skip_if_not_installed("car")
  for (test in c("Chisq", "F")) {
    expect_agreement(function(fit) {
      hypotheses <- c("gc = gd", "a = 0.25")
      as.matrix(car::linearHypothesis(fit, hypotheses, test = test, singular.ok = TRUE))
    })
  }
})

test_that("emmeans gives the same means", {
  skip_if_not_installed("emmeans")
  expect_agreement(function(fit) {
    # emmeans warns of the weights of a glm() that na.exclude has padded.
    if (inherits(fit, "glm")) fit$na.action <- NULL
    as.data.frame(emmeans::emmeans(fit, "g", type = "response", data = data[!is.na(data$a), ]))
  })
  expect_agreement(function(fit) as.data.frame(graphics::pairs(emmeans::emmeans(fit, "g"))), 1)
})

test_that("emmeans averages by the prior weights, also when it is given the data", {
  skip_if_not_installed("emmeans", "1.8.6") # earlier ones drop the weights of lm()
  cars <- transform(mtcars, cyl = factor(cyl), am = factor(am))
  means <- function(fit, ...) {
    summary(emmeans::emmeans(fit, "cyl", weights = "proportional", ...))$emmean
  }
  expect_same_means <- function(ours, theirs) {
    expect_equal(means(ours), means(theirs), tolerance = 1e-5)
    expect_equal(means(ours, data = cars), means(theirs, data = cars), tolerance = 1e-5)
  }
  expect_same_means(
    sketch_lm(mpg ~ cyl + am, cars, weights = hp), lm(mpg ~ cyl + am, cars, weights = hp)
  )
  expect_same_means(
    sketch_glm(cbind(carb, gear) ~ cyl + am, binomial, cars),
    glm(cbind(carb, gear) ~ cyl + am, binomial, cars)
  )
})

test_that("anova() compares nested fits, and adds terms in turn", {
  for (k in seq_along(pairs)) {
    test <- if (k == 3) "F" else "Chisq"
    expect_agreement(function(fit) anova(update(fit, . ~ . - g), fit, test = test), k)
    expect_equal(
      anova(pairs[[k]]$ours), anova(pairs[[k]]$theirs, test = test),
      tolerance = 1e-5, ignore_attr = "heading"
    )
  }
  fit <- pairs[[1]]$ours
  expect_cause(anova(fit, update(fit, . ~ g)), "argument", "same response, rows")
  expect_cause(anova(fit, update(fit, 1 - . ~ .)), "argument", "same response, rows")
  expect_cause(anova(suppressWarnings(update(fit, max_iter = 1))), "approximate")
})
