advises <- function(code, advice) {
  expect_error(code, advice, fixed = TRUE, class = "sketchfit_error_argument")
}

test_that("an argument of another package is answered with what to write here", {
  advises(sketch_lm(mpg ~ wt, mtcars, cluster = ~cyl), "`vcov = ~ id`")
  advises(sketch_lm(mpg ~ wt, mtcars, clusters = cyl), "`vcov = ~ id`")
  advises(sketch_glm(am ~ wt, binomial, mtcars, cluster = cyl), "`vcov = ~ id`")
  advises(summary(sketch_lm(mpg ~ wt, mtcars), cluster = ~cyl), "`vcov = ~ id`")
  advises(sketch_lm(mpg ~ wt, mtcars, fixef = "cyl"), "`absorb = ~ firm + year`")
  x <- as.matrix(mtcars[c("wt", "hp")])
  advises(sketch_glm(x, mtcars$mpg, penalty.factor = 1:2), "`penalty`")
  advises(sketch_glm(x, mtcars$mpg, lower.limits = 0, upper.limits = 1), "`lower`. Give")
  advises(sketch_ridge(x, mtcars$mpg, nfolds = 5), "`lambda = NULL`")
  advises(predict(sketch_glm(x, mtcars$mpg, lambda = 1), newx = x), "`newdata`")
  advises(sketch_lm(x, mtcars$mpg, siz = 10), "full names")
})
