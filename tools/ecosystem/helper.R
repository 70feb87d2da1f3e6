source("../../tests/testthat/helper-swap.R", local = TRUE)

pairs <- lapply(alist(
  lm(mpg ~ cyl + wt + hp, motors),
  lm(log(mpg) ~ cyl * wt + gappy, motors, weights = w),
  glm(am ~ wt + hp, binomial, motors),
  glm(carb ~ cyl + wt, quasipoisson, motors),
  glm(cbind(carb, 9 - carb) ~ cyl + wt, binomial, motors)
), both_fits, environment())

special <- special_fits()

# A table without the attributes in which these packages keep the model and its class.
plain <- function(table) lapply(as.list(table), as.vector)[names(table)]
