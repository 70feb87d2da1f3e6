# These also run with Debian's older insight and parameters.

test_that("model_parameters() gives the summary of every kind of fit", {
  fits <- c(special, list(
    sketch_glm(am ~ wt, binomial, motors, vcov = "HC1"),
    sketch_glm(mpg ~ wt, Gamma("log"), motors, vcov = ~carb),
    sketch_glm(carb ~ wt, poisson, motors, absorb = ~cyl, vcov = ~gear),
    sketch_glm(stations ~ mag, poisson, quake_halves)
  ))
  for (fit in fits) {
    table <- parameters::model_parameters(fit)
    expected <- unname(coef(summary(fit)))
    expect_equal(cbind(table$Coefficient, table$SE), expected[, 1:2, drop = FALSE])
    expect_equal(log(table$p), log(expected[, 4]))
    expect_equal(cbind(table$CI_low, table$CI_high), unname(confint(fit)))
  }
})

test_that("model_parameters() says that a fit is approximate", {
  printed <- function(fit) capture_output(print(parameters::model_parameters(fit)))
  expect_match(printed(special$sketched), "sketch of 100 rows from 1,000")
  expect_false(grepl("Approximate", printed(special$robust)))
})
